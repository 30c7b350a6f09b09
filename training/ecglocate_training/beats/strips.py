"""Simulates ten-second strips with known beats, in rhythms that the databases have few of.

Beats come from real recordings and from the whole-heart simulator. Each is stretched and seen from slightly
other angles, and they are laid out as bigeminy, runs, tachycardias, fusion, blocks and pacing.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import CHEST_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate_training.beats.databases import Marks

LEADS = ("I", "II", *CHEST_LEADS)
RATE_HZ = 500.0
_STEP_MS = 1000 / RATE_HZ
_DURATION_MS = 10_000.0
# From here a conducted complex counts as a bundle branch block.
BLOCK_MS = 118.0
# A narrower ectopic beat is known only by its difference from the conducted ones, so it never fills a strip.
_NARROWEST_ALONE_MS = 108.0


@dataclass(frozen=True)
class Template:
    """A beat is in `LEADS` at `RATE_HZ`: `before_mv` ends at the QRS onset, and `after_mv` starts there."""

    before_mv: Floats
    after_mv: Floats
    width_ms: float
    kind: str


@dataclass
class Templates:
    """Strips are made of these beats."""

    conducted: list[Template] = field(default_factory=list)
    blocked: list[Template] = field(default_factory=list)
    ectopic: list[Template] = field(default_factory=list)
    paced: list[Template] = field(default_factory=list)
    # The simulator's QRS complexes, which have no T wave.
    simulated: list[Template] = field(default_factory=list)


# An onset in ms, the beat, and whether its P wave comes with it.
_Beat = tuple[float, Template, bool]


def cut_template(
    recording: Recording, onsets_ms: Floats, width_ms: float, room_ms: float, kind: str
) -> Template:
    """Cut the median of real beats, which the next beat follows after `room_ms`."""
    before_ms = {"normal": float(np.clip(room_ms - 470, 180, 280)), "paced": 40.0}.get(kind, 4.0)
    after_ms = min(room_ms - (before_ms if kind == "normal" else 30), width_ms + 380)
    times_ms = np.arange(-round(before_ms / _STEP_MS), round(after_ms / _STEP_MS)) * _STEP_MS
    clock_ms = (
        recording.time_at(0) + np.arange(recording.samples_mv.shape[1]) * 1000 / recording.sample_rate_hz
    )
    leads_mv = recording.samples_mv[[recording.leads.index(name) for name in LEADS]]
    beats_mv = np.array([np.interp(onsets_ms[:, None] + times_ms, clock_ms, lead) for lead in leads_mv])
    beat_mv = np.median(beats_mv - beats_mv.mean(axis=2, keepdims=True), axis=1)
    beat_mv -= np.linspace(beat_mv[:, :3].mean(axis=1), beat_mv[:, -3:].mean(axis=1), len(times_ms), axis=1)
    return Template(beat_mv[:, times_ms < 0], beat_mv[:, times_ms >= 0], width_ms, kind)


def template_from_simulation(ecg_mv: Floats, sample_rate_hz: float) -> Template:
    """Make a template of a simulated complex in `LEADS`, which starts at its first sample."""
    fine_mv = _stretch(ecg_mv, RATE_HZ / sample_rate_hz)
    size = np.linalg.norm(fine_mv, axis=0)
    first, last = np.flatnonzero(size > 0.03 * size.max())[[0, -1]]
    beat_mv = np.hstack([fine_mv, np.outer(fine_mv[:, -1], np.linspace(1, 0, 20))])
    return Template(beat_mv[:, :first], beat_mv[:, first:], float(last - first) * _STEP_MS, "ectopic")


class StripMaker:
    """Draws strips from a set of templates."""

    def __init__(self, templates: Templates, random: np.random.Generator) -> None:
        self._templates, self._random = templates, random

    def draw(self) -> tuple[Recording, Marks]:
        """Return a strip in a rhythm drawn at random, with its true beats."""
        shares = {
            self._draw_ectopy: 0.24,
            self._draw_conducted_rhythm: 0.18,
            self._draw_narrow_tachycardia: 0.11,
            self._draw_intermittent_block: 0.06,
            self._draw_ventricular_rhythm: 0.15,
            self._draw_pacing: 0.11,
            self._draw_lone_beat: 0.15,
        }
        return list(shares)[self._random.choice(len(shares), p=list(shares.values()))]()

    def _draw_ectopy(self) -> tuple[Recording, Marks]:
        """Lay out single ectopic beats, bigeminy, couplets, runs, fusion and escape in a conducted rhythm."""
        random, normal = self._random, self._pick_conducted(0.2)
        onsets_ms, has_p_waves = self._draw_atrial_rhythm(430, 1200)
        cycle_ms = float(np.diff(onsets_ms).mean())
        coupling_ms = max(random.uniform(0.45, 0.9) * min(cycle_ms, 900), 290)
        period = random.choice([1, 2, 3, 5, 8, 12])
        run_length = int(random.choice([1, 1, 1, 1, 2, 2, 3, 5, 9, 18]))
        shapes = [self._pick_ectopic(normal, run_length > 2) for _ in range(random.choice([1, 1, 2, 3]))]
        if run_length > 2 and random.random() < 0.25:
            shapes = [self._widen(normal, "ectopic")]
        run_cycle_ms, waiting = random.uniform(260, 600), random.integers(period) + 1
        beats: list[_Beat] = []
        free_ms = -np.inf
        for onset_ms in onsets_ms.tolist():
            if onset_ms < free_ms:
                continue
            beats.append((onset_ms, normal, has_p_waves))
            if (waiting := waiting - 1) > 0:
                continue
            waiting, shape, chance = period, shapes[random.integers(len(shapes))], random.random()
            at_ms = onset_ms + coupling_ms * random.normal(1, 0.03)
            if chance < 0.1:
                at_ms, shape = onset_ms + cycle_ms - 30, _fuse(shape, normal, random.uniform(0.3, 0.9))
            elif chance < 0.15:
                at_ms = onset_ms + cycle_ms * random.uniform(1.1, 1.8)
            for _ in range(run_length if random.random() < 0.7 else 1):
                beats.append((at_ms, shape, chance < 0.1 and has_p_waves and beats[-1][1] is normal))
                free_ms = at_ms + random.uniform(420, 700)
                at_ms += run_cycle_ms * random.normal(1, 0.05)
                shape = shapes[random.integers(len(shapes))] if random.random() < 0.2 else shape
        if random.random() < 0.3:
            # A muscle's twitch may chance to fall where a pacing spike would.
            index = self._random.choice([at for at, one in enumerate(beats) if one[1] is not normal] or [0])
            at_ms, shape, has_p_wave = beats[index]
            beats[index] = (
                at_ms,
                self._add_spike(shape, random.uniform(4, 70), random.uniform(0.08, 0.25)),
                has_p_wave,
            )
        return self._render(beats)

    def _draw_conducted_rhythm(self) -> tuple[Recording, Marks]:
        """Lay out one conducted shape at any rate, with early atrial beats. Half have a block."""
        normal = self._pick_conducted(0.55)
        fastest_ms = 400 if normal.width_ms >= BLOCK_MS else 270
        onsets_ms, has_p_waves = self._draw_atrial_rhythm(fastest_ms, 1300)
        beats = [(at, normal, has_p_waves) for at in onsets_ms.tolist()]
        for index in range(1, len(beats)):
            if self._random.random() < 0.06 and (room_ms := onsets_ms[index] - onsets_ms[index - 1]) > 550:
                early = replace(self._vary(normal, 0.5), before_mv=self._pick_conducted(0).before_mv)
                beats[index] = (onsets_ms[index] - self._random.uniform(0.15, 0.4) * room_ms, early, True)
        return self._render(beats)

    def _draw_narrow_tachycardia(self) -> tuple[Recording, Marks]:
        """Lay out a supraventricular tachycardia, perhaps with sinus beats or a ventricular run in it."""
        random, sinus = self._random, self._pick_conducted(0)
        fast, ectopic = self._vary(sinus, random.uniform(0.3, 1.2)), self._pick_ectopic(sinus, True)
        if random.random() < 0.6:
            ectopic = self._widen(fast, "ectopic")
        if random.random() < 0.15:
            fast = _without_t_wave(fast)
        onsets_ms = self._draw_onsets(random.uniform(250, 430), float(random.choice([0, 0.01, 0.03, 0.08])))
        beats: list[_Beat] = [(at, fast, False) for at in onsets_ms.tolist()]
        if random.random() < 0.6:
            first = int(random.integers(len(beats)))
            for index in range(first, min(first + int(random.integers(2, 9)), len(beats))):
                beats[index] = beats[index][0] - 10, ectopic, False
        if random.random() < 0.5:
            first, count = int(random.integers(len(beats))), random.choice([1, 1, 2, 5])
            slow = slice(first, first + 2 * count)
            beats[slow] = [(at, sinus, True) for at, *_ in beats[slow][1::2]]
        return self._render(beats)

    def _draw_intermittent_block(self) -> tuple[Recording, Marks]:
        """Lay out a sinus rhythm whose complexes widen and narrow again, behind the same P wave."""
        random, narrow = self._random, self._pick_conducted(0)
        wide = self._pick_conducted(1) if random.random() < 0.5 else self._widen(narrow, "normal")
        wide = replace(wide, before_mv=narrow.before_mv)
        onsets_ms = self._draw_onsets(random.uniform(600, 1200), random.uniform(0.005, 0.03))
        is_wide = (np.cumsum(random.random(len(onsets_ms)) < 0.2) + random.integers(2)) % 2
        return self._render(
            [(at, wide if flag else narrow, True) for at, flag in zip(onsets_ms, is_wide, strict=True)]
        )

    def _draw_ventricular_rhythm(self) -> tuple[Recording, Marks]:
        """Lay out a sustained tachycardia or, seldom, a slow ventricular rhythm, some with a capture beat."""
        random, normal = self._random, self._pick_conducted(0.1)
        shape = self._pick_ectopic(normal, True)
        cycle_ms = random.uniform(250, 480) if random.random() < 0.7 else random.uniform(480, 1300)
        scatter = random.uniform(0.004, 0.025) if cycle_ms > 480 or random.random() < 0.7 else 0
        beats = [(at, shape, False) for at in self._draw_onsets(cycle_ms, scatter).tolist()]
        if cycle_ms > 340 and random.random() < 0.2:
            index = random.integers(len(beats))
            beats[index] = (beats[index][0] - 20, normal, True)
        atrial = replace(normal, after_mv=np.zeros((len(LEADS), 2)), kind="")
        if random.random() < 0.4:
            beats += [
                (at, atrial, True) for at in self._draw_onsets(random.uniform(600, 1000), 0.02).tolist()
            ]
        return self._render(beats)

    def _draw_pacing(self) -> tuple[Recording, Marks]:
        """Lay out atrial, ventricular or dual-chamber pacing, with some of the heart's own beats between."""
        random, normal = self._random, self._pick_conducted(0.3)
        chambers = random.choice(["A", "V", "V", "V", "AV", "tracking"])
        is_real = bool(self._templates.paced) and random.random() < 0.35
        shape = self._vary(self._pick(self._templates.paced)) if is_real else self._pick_ectopic(normal, True)
        paced = replace(
            shape, kind="paced", before_mv=np.hstack([np.zeros((len(LEADS), 120)), shape.before_mv])
        )
        height_mv = float(np.exp(random.uniform(np.log(0.08), np.log(4))))
        keeps_time = chambers != "tracking" and random.random() < 0.75
        # A bipolar spike may not show at all; then only the pacemaker's perfect time tells.
        if not is_real and not (keeps_time and chambers == "V" and random.random() < 0.55):
            paced = self._add_spike(paced, random.uniform(4, 35), height_mv)
        if chambers == "tracking":
            paced = replace(paced, before_mv=_add_at_end(paced.before_mv, normal.before_mv))
        if chambers in ("A", "AV"):
            paced = self._add_spike(normal if chambers == "A" else paced, random.uniform(130, 175), height_mv)
        onsets_ms = self._draw_onsets(random.uniform(500, 1200), 0.0003 if keeps_time else 0.025)
        own_share = random.choice([0, 0, 0.1, 0.3, 0.7])
        own = [normal, normal, self._pick_ectopic(normal)]
        return self._render(
            [
                (at - random.uniform(30, 140), self._pick(own), True)
                if random.random() < own_share
                else (at, paced, True)
                for at in onsets_ms.tolist()
            ]
        )

    def _draw_lone_beat(self) -> tuple[Recording, Marks]:
        """Lay out one beat, as when it was cut out or simulated in order to be located."""
        random, normal = self._random, self._pick_conducted(0.2)
        chance = random.random()
        if chance < 0.42:
            onset_ms = random.uniform(200, 400)
            return self._render(
                [(onset_ms, normal, random.random() < 0.55 or normal.width_ms > 100)],
                onset_ms + random.uniform(300, 900),
            )
        shape = self._pick_ectopic(normal, True)
        if chance < 0.72:
            bare = self._pick(self._templates.simulated)
            shape = self._vary(_stretch_template(bare, random.uniform(0.55, 1.2)))
            if chance < 0.48:
                # Only a simulation has a narrow complex with neither a P nor a T wave.
                shape = replace(_without_t_wave(normal), before_mv=0 * normal.before_mv, kind="ectopic")
        onset_ms = float(random.choice([random.uniform(5, 120), random.uniform(100, 1500)]))
        if random.random() < 0.1:
            shape = self._add_spike(
                replace(shape, kind="paced"), random.uniform(4, 25), random.uniform(0.5, 4)
            )
        return self._render([(onset_ms, shape, True)], onset_ms + shape.width_ms + random.uniform(40, 700))

    def _pick(self, templates: list[Template]) -> Template:
        return templates[self._random.integers(len(templates))]

    def _pick_conducted(self, block_share: float) -> Template:
        is_blocked = self._random.random() < block_share
        beat = self._vary(self._pick(self._templates.blocked if is_blocked else self._templates.conducted))
        if self._random.random() < 0.1:
            # Hyperacute or peaked T waves.
            gain = np.interp(
                np.arange(beat.after_mv.shape[1]) * _STEP_MS, beat.width_ms + np.array([0, 60]), [1, 2.5]
            )
            beat = replace(beat, after_mv=beat.after_mv * gain)
        elif self._random.random() < 0.14:
            # An acute infarct's ST elevation, up to nearly as tall as the complex.
            since_ms = np.arange(beat.after_mv.shape[1]) * _STEP_MS
            course = np.interp(
                since_ms, [0.5 * beat.width_ms, beat.width_ms, 230, since_ms[-1] + 1], [0, 0.8, 1, 0]
            )
            shift_mv = self._draw_direction() * self._random.uniform(0.1, 0.8) * _height_mv(beat)
            beat = replace(beat, after_mv=beat.after_mv + np.outer(shift_mv, course))
        return beat

    def _pick_ectopic(self, normal: Template, must_be_wide: bool = False) -> Template:
        random = self._random
        if random.random() < 0.65:
            beat = self._pick(
                [one for one in self._templates.ectopic if one.width_ms >= _NARROWEST_ALONE_MS * must_be_wide]
            )
        else:
            beat = self._add_t_wave(
                _stretch_template(self._pick(self._templates.simulated), random.uniform(0.8, 1.1))
            )
        gain = np.exp(random.normal(0.2, 0.35)) * _height_mv(normal) / _height_mv(beat)
        return self._vary(replace(beat, before_mv=gain * beat.before_mv, after_mv=gain * beat.after_mv))

    def _widen(self, beat: Template, kind: str) -> Template:
        """Add a late, slow wave to a conducted beat, as from a wall that the bundles do not reach.

        A bundle branch block and a beat from a fascicle both look so. Only P waves and timing tell which.
        """
        random, beat = self._random, self._vary(beat, 1.5 if kind == "ectopic" else 0.5)
        width_ms = beat.width_ms + random.uniform(25, 60)
        since_ms = np.arange(0, width_ms + 220, _STEP_MS)
        late, t_wave = (
            np.sin(np.pi * ((since_ms - start_ms) / (end_ms - start_ms)).clip(0, 1)) ** 2
            for start_ms, end_ms in (
                (random.uniform(0.1, 0.45) * width_ms, width_ms),
                (width_ms - 20, width_ms + 200),
            )
        )
        direction_mv = self._draw_direction() * random.uniform(0.4, 1.0) * _height_mv(beat)
        after_mv = _add_at_start(
            beat.after_mv, np.outer(direction_mv, late - random.uniform(0.2, 0.6) * t_wave)
        )
        return Template(beat.before_mv[:, -2:], after_mv, width_ms, kind)

    def _add_t_wave(self, beat: Template) -> Template:
        """Add a T wave that points away from the complex, as secondary repolarisation does."""
        random, area = self._random, beat.after_mv.sum(axis=1)
        direction = -area / np.linalg.norm(area) + 0.3 * self._draw_direction()
        since_ms = np.arange(0, beat.width_ms + 300, _STEP_MS)
        start_ms = beat.width_ms + random.uniform(-50, 10)
        phase = ((since_ms - start_ms) / random.uniform(220, 290)).clip(0, 1)
        wave_mv = np.outer(direction, np.sin(np.pi * phase ** random.uniform(0.9, 1.4)) ** 2)
        wave_mv *= random.uniform(0.15, 0.5) * _height_mv(beat)
        return replace(beat, after_mv=_add_at_start(wave_mv, beat.after_mv))

    def _add_spike(self, beat: Template, lead_ms: float, height_mv: float) -> Template:
        pulse = np.r_[1, self._random.uniform(-0.5, 0.6), self._random.uniform(-0.15, 0.15)]
        course = np.zeros(round(lead_ms / _STEP_MS) + 1)
        course[: len(pulse)] = pulse[: len(course)]
        spike_mv = np.outer(2 * height_mv * self._draw_direction(), course)
        return replace(beat, before_mv=_add_at_end(beat.before_mv, spike_mv))

    def _draw_direction(self) -> Floats:
        """Draw a unit vector over the leads that changes smoothly across the chest, as the heart's does."""
        noise = self._random.normal(size=len(LEADS) + 2)
        direction = np.r_[noise[:2], np.convolve(noise[2:], [0.6, 0.8, 0.6], "valid")]
        return np.asarray(direction / np.linalg.norm(direction))

    def _vary(self, beat: Template, amount: float = 1.0) -> Template:
        mixing = np.eye(len(LEADS)) + self._random.normal(0, 0.07 * amount, (len(LEADS), len(LEADS)))
        beat = _stretch_template(beat, float(np.exp(self._random.normal(0, 0.07 * amount))))
        return replace(beat, before_mv=mixing @ beat.before_mv, after_mv=mixing @ beat.after_mv)

    def _draw_atrial_rhythm(self, fastest_ms: float, slowest_ms: float) -> tuple[Floats, bool]:
        """Draw the conducted beats' onsets, and whether they have P waves. A quarter are fibrillation."""
        random = self._random
        cycle_ms = float(np.exp(random.uniform(np.log(fastest_ms), np.log(slowest_ms))))
        if random.random() < 0.25:
            return self._draw_onsets(max(cycle_ms, 420), random.uniform(0.1, 0.25)), False
        # Simulated and stitched strips keep perfect time, which must not make them paced.
        scatter = random.uniform(0.003, 0.04) if random.random() < 0.75 else 0
        return self._draw_onsets(cycle_ms, scatter), cycle_ms > 380 and random.random() < 0.93

    def _draw_onsets(self, cycle_ms: float, scatter: float) -> Floats:
        intervals_ms = cycle_ms * np.exp(
            self._random.normal(0, scatter, round(1.5 * _DURATION_MS / cycle_ms) + 3)
        )
        onsets_ms = np.cumsum(intervals_ms.clip(min=250)) - self._random.uniform(1, 2) * cycle_ms - 300
        return np.asarray(onsets_ms[onsets_ms < _DURATION_MS + 300])

    def _render(self, beats: list[_Beat], duration_ms: float = _DURATION_MS) -> tuple[Recording, Marks]:
        """Add the beats up. Breathing changes their size, and a T wave shortens as the rate rises."""
        random, margin = self._random, round(2000 / _STEP_MS)
        length = round(duration_ms / _STEP_MS)
        samples_mv = np.zeros((len(LEADS), length + 2 * margin))
        beats = [one for one in beats if -1000 < one[0] < duration_ms + 300]
        marked = sorted(((at, beat) for at, beat, _ in beats if beat.kind), key=lambda pair: pair[0])
        onsets_ms = np.array([-np.inf, *(at for at, _ in marked)])
        breath, adaptation = random.normal(0, 0.06, (len(LEADS), 1)), random.uniform(0, 0.8)
        for onset_ms, beat, has_p_wave in beats:
            gain = 1 + breath * np.sin(onset_ms / 650)
            interval_ms = onset_ms - onsets_ms[np.searchsorted(onsets_ms, onset_ms) - 1]
            end = round(beat.width_ms / _STEP_MS)
            after_mv = beat.after_mv
            if after_mv.shape[1] > end + 2 and interval_ms < 750:
                t_wave_mv = _stretch(after_mv[:, end:], (interval_ms / 750) ** adaptation)
                after_mv = np.hstack([after_mv[:, :end], t_wave_mv])
            before_mv = beat.before_mv
            if not has_p_wave and beat.kind != "ectopic":
                before_mv = np.linspace(0 * after_mv[:, 0], after_mv[:, 0], 40, axis=1)
            whole_mv = gain * np.hstack([before_mv, after_mv])
            first = margin + round(onset_ms / _STEP_MS) - before_mv.shape[1]
            samples_mv[:, first : first + whole_mv.shape[1]] += whole_mv
        marks = Marks(
            np.array([at + one.width_ms / 2 for at, one in marked]), [one.kind for _, one in marked]
        )
        return Recording(RATE_HZ, LEADS, samples_mv[:, margin : margin + length].copy()), marks


def _fuse(ectopic: Template, normal: Template, share: float) -> Template:
    """Blend two beats. As in AAMI EC57, no call on a beat that is about half of each is wrong."""
    after_mv = _add_at_start(share * ectopic.after_mv, (1 - share) * normal.after_mv)
    before_mv = normal.before_mv[:, :-15] - np.linspace(
        0, normal.before_mv[:, -15] - after_mv[:, 0], normal.before_mv.shape[1] - 15, axis=1
    )
    return Template(before_mv, after_mv, ectopic.width_ms, "ectopic" if share > 0.7 else "unknown")


def _without_t_wave(beat: Template) -> Template:
    qrs_mv = beat.after_mv[:, : round(beat.width_ms / _STEP_MS) + 5]
    return replace(beat, after_mv=qrs_mv - np.linspace(qrs_mv[:, 0], qrs_mv[:, -1], qrs_mv.shape[1], axis=1))


def _height_mv(beat: Template) -> float:
    return float(np.linalg.norm(beat.after_mv, axis=0).max())


def _stretch(wave_mv: Floats, factor: float) -> Floats:
    count = wave_mv.shape[1]
    if count < 2:
        return wave_mv
    places = np.linspace(0, count - 1, max(round(count * factor), 2))
    left = places.astype(np.int64).clip(max=count - 2)
    return np.asarray(wave_mv[:, left] + (places - left) * (wave_mv[:, left + 1] - wave_mv[:, left]))


def _stretch_template(beat: Template, factor: float) -> Template:
    return replace(beat, after_mv=_stretch(beat.after_mv, factor), width_ms=factor * beat.width_ms)


def _add_at_start(first: Floats, second: Floats) -> Floats:
    total = np.zeros((len(first), max(first.shape[1], second.shape[1])))
    for wave in (first, second):
        total[:, : wave.shape[1]] += wave
    return total


def _add_at_end(first: Floats, second: Floats) -> Floats:
    return _add_at_start(first[:, ::-1], second[:, ::-1])[:, ::-1]
