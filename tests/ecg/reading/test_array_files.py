"""Workbooks, HDF5, MATLAB and NumPy files, which may be laid out in any way."""

import datetime
import io

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ecg import writers
from ecg.reading.sample import (
    COUNTS,
    LEADS,
    LENGTH,
    MICROVOLTS,
    MILLIVOLTS,
    RECORDING,
    check,
    refusal,
    with_gaps,
)
from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.errors import LimitError

GIVEN = {"sample_rate_hz": 200, "unit": "mV", "leads": LEADS}
THREE = np.array([2 * MILLIVOLTS, 3 * MILLIVOLTS, MILLIVOLTS])


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return [("r", stream.getvalue())]


@pytest.mark.parametrize("axes", [(0, 2, 1), (1, 2, 0), (2, 1, 0)])
def test_a_record_of_an_array_in_any_order(axes):
    files = saved(np.save, THREE.transpose(axes))
    assert refusal(files, MissingFieldsError, **GIVEN).choices == {"record": ["0", "1", "2"]}
    check(files, record=2, **GIVEN)
    assert (
        refusal(files, record=3, **GIVEN).code == refusal(files, record=-1, **GIVEN).code == "unknown_record"
    )


def test_twelve_records_of_eight_leads():
    stored = [0, 1, *range(6, 12)]
    files = saved(np.save, np.array([number * MILLIVOLTS[stored] for number in range(12)]))
    check(files, record=1, **GIVEN | {"leads": [LEADS[row] for row in stored]})


def test_a_record_among_matlabs_cells():
    cells = np.empty(3, dtype=object)
    cells[:] = list(THREE)
    files = saved(savemat, {"ecgs": cells})
    assert "or give record, from 0 to 2" in refusal(files, MissingFieldsError, **GIVEN).detail
    check(files, record=2, **GIVEN)


def test_counts_in_an_array_take_a_gain():
    check(saved(np.save, COUNTS.astype("i2")), sample_rate_hz=200, leads=LEADS, gain=200)


@pytest.mark.parametrize(
    "variables",
    [
        {"val": COUNTS + 1024.0, "gain": 200, "baseline": 1024, "units": "mV", "ecg_fs": 200},
        {"ecg": COUNTS, "resolution_uV": 5, "Abtastrate": "200 Hz"},
        {"signal_uV": MICROVOLTS, "dt_ms": 5, "r_peaks": 30 * np.arange(20)},
    ],
)
def test_settings_under_other_names(variables):
    check(saved(savemat, variables | {"Ableitungen": np.array(LEADS, dtype=object)}))


def test_a_sheet_of_measurements_is_no_ecg():
    measurements = [["lead", *"PQRST"], *([lead, 1, 2, 3, 4, 5] for lead in LEADS)]
    check(writers.workbook({"Waves": measurements, "ECG": [LEADS, *MILLIVOLTS.T.tolist()]}), **GIVEN)


def test_a_workbook_with_titles_clock_times_a_gap_and_a_mean():
    times = [
        datetime.datetime(2021, 5, 1, 9) + datetime.timedelta(milliseconds=5 * row) for row in range(LENGTH)
    ]
    rows = [[None, time, *values] for time, values in zip(times, MICROVOLTS.T.tolist(), strict=True)]
    rows[7][-1] = None
    top = [["Ruhe-EKG"], ["Einheit", "µV"], [], [None, "Zeit", *LEADS]]
    mean = [None, "Mittelwert", *MICROVOLTS.mean(axis=1).tolist()]
    check(writers.workbook({"Leer": [], "EKG": [*top, *rows, [], mean]}), with_gaps((11, 7)))


def test_a_workbook_of_several_ecgs_in_rows_inside_a_zip():
    sheets = {
        f"visit {number}": [[lead, *row] for lead, row in zip(LEADS, ecg.tolist(), strict=True)]
        for number, ecg in enumerate(THREE)
    }
    files = writers.zipped(writers.workbook(sheets))
    assert refusal(files, MissingFieldsError, **GIVEN).fields == ["record"]
    check(files, record=2, **GIVEN)
    check(files, variable="visit 2", **GIVEN)


def test_hdf5_with_a_dataset_for_each_lead():
    def fill(file):
        for owner, samples in (("rhythm", MICROVOLTS), ("median", MICROVOLTS[:, :200])):
            for lead, row in zip(LEADS, samples, strict=True):
                file[f"{owner}/lead_{lead}"] = row.astype(">i2")
                file[f"{owner}/lead_{lead}"].attrs["unit"] = np.bytes_(b"uV")
            file[owner].attrs["sampling_frequency"] = 200.0

    files = writers.hdf5_of(fill, libver="latest", userblock_size=1024)
    assert refusal(files, MissingFieldsError).choices == {"variable": ["rhythm", "median"]}
    check(files, variable="/rhythm")


def test_hdf5_with_many_exams_or_a_table():
    def exams(file):
        file.create_dataset("tracings", data=np.tile(THREE.transpose(0, 2, 1), (6, 1, 1)), compression="lzf")
        file["exam_id"] = np.arange(18)
        file.attrs["leads"] = ", ".join(LEADS)

    def table(file):
        file["ecg"] = np.rec.fromarrays([5 * np.arange(LENGTH), *MILLIVOLTS], names=["time_ms", *LEADS])

    check(writers.hdf5_of(exams), record=17, sample_rate_hz=200, unit="mV")
    check(writers.hdf5_of(table), unit="mV")


def test_matlab_73_with_a_struct_and_a_matrix_of_characters():
    def fill(file):
        texts = {"leads": [lead.ljust(3) for lead in LEADS], "units": ["µV"]}
        for name, rows in texts.items():
            file[f"study/{name}"] = np.array([list(map(ord, row)) for row in rows], dtype="<u2").T
            file[f"study/{name}"].attrs["MATLAB_class"] = np.bytes_(b"char")
        file["study/data"], file["study/Fs"] = MICROVOLTS.T.astype("f4"), [[200.0]]

    ((_, content),) = writers.hdf5_of(fill, userblock_size=512)
    check([("r.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + content[128:])])


def test_hdf5_never_opens_another_file(tmp_path):
    other = writers.save(writers.hdf5(RECORDING), tmp_path)
    (tmp_path / "raw").write_bytes(MILLIVOLTS.tobytes())

    def fill(file):
        file["link"] = h5py.ExternalLink(str(other), "/rest")
        file.create_dataset(
            "raw", MILLIVOLTS.shape, "f8", external=[(str(tmp_path / "raw"), 0, MILLIVOLTS.nbytes)]
        )

    assert refusal(writers.hdf5_of(fill), **GIVEN).code == "no_samples"


def test_small_files_that_claim_much_are_refused():
    unwritten = writers.hdf5_of(lambda file: file.create_dataset("ecg", (12, 20_000_000), "f4", chunks=True))
    assert refusal(unwritten, LimitError, **GIVEN).code == "too_many_samples"
    zeros = np.zeros((12, 400_000))
    for files in (saved(np.savez_compressed, zeros), saved(savemat, {"ecg": zeros}, do_compression=True)):
        assert refusal(files, LimitError, **GIVEN).code == "unpacked_too_large"


def test_a_group_for_each_lead_is_one_recording_and_its_medians_are_passed_over():
    def fill(file):
        file.attrs.update(fs=200, units="uV")
        for name, row in zip(LEADS, MICROVOLTS, strict=True):
            file[f"rest/Lead {name}/values"] = row
            file[f"rest/median_{name}/values"] = row[:120]

    check(writers.hdf5_of(fill))


def test_ecg_kit_names_its_leads_in_the_headers_descriptions():
    header = {"freq": 200, "desc": LEADS, "units": ["mV"] * 12, "gain": [200] * 12, "adczero": [1024] * 12}
    savemat(stream := io.BytesIO(), {"signal": (COUNTS.T + 1024).astype(np.int16), "header": header})
    check([("ecg-kit.mat", stream.getvalue())])
