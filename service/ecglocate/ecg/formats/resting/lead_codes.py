"""SCP-ECG's numbers for leads, which DICOM and the MDC scheme share. They are the same in every language."""

from ecglocate.ecg.leads import CHEST_LEADS, INVERTED_AVR

LEAD_CODES = dict(
    enumerate(("I", "II", *CHEST_LEADS, "V7", "V2R", "V3R", "V4R", "V5R", "V6R", "V7R", "X", "Y", "Z"), 1)
) | dict(enumerate(("III", "aVR", "aVL", "aVF", INVERTED_AVR, "V8", "V9"), 61))
