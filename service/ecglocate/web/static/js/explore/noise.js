// White noise for a simulated ECG.

/** By the Box–Muller transform. */
const gaussian = () => Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

/** @param {Ecg} ecg @param {number} share The noise's standard deviation over the ECG's root mean square. @returns {Ecg} */
export function withNoise(ecg, share) {
  const values = ecg.samples.flat().filter((value) => value !== null);
  const deviation = share * Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);
  const samples = ecg.samples.map((row) =>
    row.map((value) => (value === null ? null : value + deviation * gaussian())),
  );
  return { ...ecg, samples };
}
