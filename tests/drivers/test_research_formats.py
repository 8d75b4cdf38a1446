"""FIF, EEGLAB and BrainVision, as MNE and its companion libraries write them."""

import gzip
import struct
import sys
import zlib

import eeglabio.raw
import mne
import numpy as np
import pytest
import scipy.io

from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.simulator import simulate
from tests.drivers.rigs import ELECTRODES, counts_of, gap_rows, muse_rows, zipped
from tests.sites import upload

ROWS = muse_rows(1024)
FILES = {"fif": "a_raw.fif", "eeglab": "a.set", "brainvision": "a.vhdr"}


@pytest.fixture(autouse=True)
def _quiet_writers():
    with mne.use_log_level("error"):
        yield


def raw_of(volts=ROWS * 1e-6, names=ELECTRODES, rate_hz=256, kinds="eeg", **options):
    return mne.io.RawArray(volts.T, mne.create_info(list(names), rate_hz, kinds), **options)


def saved(raw, path, **options):
    if ".fif" in path.name:
        raw.save(path, **options)
    else:
        raw.export(path)
    return path


def eeglab_set(path, compressed=False, **changes):
    """A data set as older versions of EEGLAB save it, in one structure."""
    chanlocs = np.rec.fromarrays([np.array(ELECTRODES, object)], names=["labels"])
    fields = {"data": ROWS.T, "srate": 256.0, "nbchan": 4, "pnts": len(ROWS), "trials": 1, "event": []}
    scipy.io.savemat(path, {"EEG": fields | {"chanlocs": chanlocs} | changes}, do_compression=compressed)
    return path


def folder_zipped(folder):
    return zipped({f"study/{file.name}": file.read_bytes() for file in folder.iterdir()})


def assert_is_the_muse(recording):
    assert (recording.profile.headset, recording.profile.rate_hz) == ("muse", 256)
    np.testing.assert_allclose(recording.block.samples, ROWS, atol=1e-4)


@pytest.mark.parametrize("source", FILES)
def test_electrodes_are_picked_by_name_and_breaks_become_gaps(source, tmp_path, capfd):
    volts = np.column_stack([muse_rows(1024, 2, seed=1), ROWS[:, ::-1]]) * 1e-6
    raw = raw_of(volts, ["Right AUX", "ACC X", *(f"EEG {name}" for name in reversed(ELECTRODES))])
    texts = ["BAD boundary", "blink", "BAD_ACQ_SKIP", "BAD_movement"]
    raw.set_annotations(mne.Annotations([1, 1.5, 2, 3], [0, 0, 0.5, 0.5], texts))
    path = saved(raw, tmp_path / FILES[source])
    with mne.use_log_level("debug"):
        capfd.readouterr()
        recording = read_recording(path)
        assert capfd.readouterr() == ("", "")

    expected = ROWS.copy()
    expected[512:640] = np.nan
    np.testing.assert_allclose(recording.block.samples, expected, atol=1e-4)
    assert (recording.profile.source, gap_rows(recording.block), recording.warnings) == (
        source,
        [256, 640],
        (),
    )


@pytest.mark.parametrize("date", [None, 1_700_000_000])
def test_breaks_keep_their_place_in_a_cropped_and_joined_fif(date, tmp_path):
    raw = raw_of(first_samp=5000).set_meas_date(date)
    joined = mne.concatenate_raws([raw.copy().crop(1, 2, include_tmax=False), raw])
    assert gap_rows(read_recording(saved(joined, tmp_path / "a_raw.fif")).block) == [256]


def test_a_fif_is_told_by_content_packed_or_not(tmp_path):
    data = saved(raw_of(), tmp_path / "a_raw.fif").read_bytes()
    (tmp_path / "no suffix").write_bytes(data)
    packed = saved(raw_of(), tmp_path / "a_raw.fif.gz")
    for source in (data, tmp_path / "no suffix", packed, gzip.compress(data), zipped({"a.fif": data})):
        assert_is_the_muse(read_recording(source))


@pytest.mark.parametrize(("name", "naming"), [("a_raw.fif.gz", "neuromag"), ("a_eeg.fif", "bids")])
def test_a_split_fif_is_read_whole_but_only_from_its_own_folder(name, naming, tmp_path, monkeypatch):
    first, *others = raw_of().save(tmp_path / name, split_size=2**20 + 10_000, split_naming=naming)
    recording = read_recording(first)
    assert_is_the_muse(recording)
    assert (len(others) > 0, gap_rows(recording.block)) == (True, [])
    if naming == "bids":
        assert_is_the_muse(read_recording(folder_zipped(tmp_path)))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RecordingError, match=r"next part .* is missing"):
        read_recording(first.read_bytes())


def test_values_in_the_wrong_unit_are_read_with_a_warning(tmp_path):
    for number, values in enumerate([ROWS, ROWS * 1e-12]):
        recording = read_recording(saved(raw_of(values), tmp_path / f"{number}_raw.fif"))
        assert_is_the_muse(recording)
        assert "cannot be in the unit" in recording.warnings[0]
    counts = np.round(ROWS[:, :1])
    mindwave = read_recording(saved(raw_of(counts, ["Fp1"], 512), tmp_path / "counts_raw.fif"))
    assert counts_of(mindwave.block) == counts[:, 0].tolist()


def test_unnamed_channels_need_the_headset_and_a_trigger_is_no_electrode(tmp_path):
    volts = np.column_stack([np.zeros(1024), ROWS * 1e-6])
    path = saved(raw_of(volts, ["STI 014", *"1234"], kinds=["stim"] + ["eeg"] * 4), tmp_path / "a_raw.fif")
    with pytest.raises(RecordingError, match="give --headset muse"):
        read_recording(path)
    assert_is_the_muse(read_recording(path, headset="muse"))


@pytest.mark.parametrize("source", ["fif", "brainvision"])
def test_our_own_edf_keeps_its_contact_and_gaps_when_converted(source, tmp_path):
    original = simulate("mindwave", 1, 2.5, seed=1)
    original.block.poor_signal[100:200], original.block.gaps[700] = 200, True
    write_edf(tmp_path / "a.edf", original)
    block = read_recording(saved(mne.io.read_raw_edf(tmp_path / "a.edf"), tmp_path / FILES[source])).block
    assert (counts_of(block), gap_rows(block)) == (counts_of(original.block), [700])
    np.testing.assert_array_equal(block.poor_signal, original.block.poor_signal)


def test_brainvision_with_its_samples_as_text(tmp_path):
    header = saved(raw_of(), tmp_path / "a.vhdr")
    text = header.read_text().replace("=BINARY", "=ASCII").replace(",0.1,", ",1,")
    header.write_text(text.replace("[Binary Infos]", "[ASCII Infos]\nDecimalSymbol=.\nSkipLines=1"))
    np.savetxt(tmp_path / "a.eeg", ROWS, header=" ".join(ELECTRODES))
    assert_is_the_muse(read_recording(header))
    with pytest.raises(RecordingTooLargeError, match="limit"):
        read_recording(header, max_seconds=2)


def test_epochs_are_refused(tmp_path):
    epochs = mne.make_fixed_length_epochs(raw_of(), preload=True)
    epochs.save(tmp_path / "a-epo.fif")
    epochs.average().save(tmp_path / "a-ave.fif")
    epochs.export(tmp_path / "a.set")
    for path in tmp_path.iterdir():
        with pytest.raises(RecordingError, match="before epoching"):
            read_recording(path)


def test_brainvision_is_read_from_any_of_its_files_even_renamed_or_zipped(tmp_path):
    saved(raw_of(), tmp_path / "a.vhdr")
    for name in ("a", "renamed"):
        files = [file.rename(file.with_stem(name)) for file in list(tmp_path.iterdir())]
        for source in (*files, folder_zipped(tmp_path)):
            assert_is_the_muse(read_recording(source))


def test_brainvision_as_other_programs_write_it(tmp_path):
    header = saved(raw_of(), tmp_path / "a.vhdr")
    text = header.read_text().replace("3906.25", "3906").replace("UTF-8", "ANSI")
    header.write_bytes(text.replace("=a.eeg", r"=C:\Vision\A.EEG").replace("\n", "\r\n").encode("cp1252"))
    markers = "Mk1=New Segment,,1,1,0\nMk2=Comment,Augen ge\xf6ffnet,9,1,0\nMk3=New Segment,,301,1,0\n"
    with (tmp_path / "a.vmrk").open("a", encoding="cp1252") as file:
        file.write(markers)
    recording = read_recording(header)
    assert_is_the_muse(recording)
    assert gap_rows(recording.block) == [300]

    (tmp_path / "a.vmrk").unlink()
    assert "markers (.vmrk) are missing" in read_recording(header).warnings[0]
    header.unlink()
    with pytest.raises(RecordingError, match=r"header .* is missing"):
        read_recording(tmp_path / "a.eeg")


def test_a_brainvision_header_opens_nothing_outside_its_folder(tmp_path, monkeypatch):
    text = saved(raw_of(), tmp_path / "a.vhdr").read_text()
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("a.eeg", "../a.eeg", tmp_path / "a.eeg"):
        header = text.replace("=a.eeg", f"={name}").encode()
        (tmp_path / "inner/b.vhdr").write_bytes(header)
        for source in (header, zipped({"b.vhdr": header}), tmp_path / "inner/b.vhdr"):
            with pytest.raises(RecordingError, match=r"samples .* are missing"):
                read_recording(source)


def test_eeglab_with_its_samples_in_a_second_file(tmp_path):
    events = np.rec.fromarrays(
        [np.array(["boundary"], object), [300.5], [70.0]], names="type,latency,duration"
    )
    eeglab_set(tmp_path / "a.set", data="old name.fdt", event=events)
    ROWS.astype("<f4").tofile(tmp_path / "a.fdt")
    for source in (tmp_path / "a.fdt", folder_zipped(tmp_path)):
        recording = read_recording(source)
        assert_is_the_muse(recording)
        assert gap_rows(recording.block) == [300]


def test_an_eeglab_file_opens_nothing_outside_its_folder(tmp_path, monkeypatch):
    ROWS.astype("<f4").tofile(tmp_path / "a.fdt")
    monkeypatch.chdir(tmp_path)
    for name, words in (("a.fdt", "are missing"), (str(tmp_path / "a.fdt"), "its own folder")):
        with pytest.raises(RecordingError, match=words):
            read_recording(eeglab_set(tmp_path / "a.set", data=name).read_bytes())


def test_eeglab_in_matlabs_hdf5_format(tmp_path):
    h5py = pytest.importorskip("h5py")
    path = tmp_path / "a.set"
    eeglabio.raw.export_set(str(path), ROWS.T * 1e-6, 256, ELECTRODES, fmt="v7.3")
    assert_is_the_muse(read_recording(path))

    with h5py.File(path, "r+") as file:
        file.create_dataset("times", (10**10,), "f8", chunks=True)
    with pytest.raises(RecordingTooLargeError, match="limit"):
        read_recording(path)
    ROWS.tofile(tmp_path / "other")
    with h5py.File(path, "r+") as file:
        file.create_dataset("icaact", ROWS.shape, "f8", external=str(tmp_path / "other"))
    with pytest.raises(RecordingError, match="refers to other files"):
        read_recording(path.read_bytes())


@pytest.mark.parametrize("source", FILES)
def test_limits_and_cuts(source, tmp_path):
    path = saved(raw_of(), tmp_path / FILES[source])
    for limit in ({"max_seconds": 1.5}, {"max_bytes": 5000}):
        with pytest.raises(RecordingTooLargeError, match="limit"):
            read_recording(path, **limit)
    samples = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    samples.write_bytes(samples.read_bytes()[:9001])
    with pytest.raises(RecordingError, match="cut short"):
        read_recording(path)


def test_a_fif_cannot_claim_a_huge_pause_or_loop(tmp_path):
    data = saved(raw_of(), tmp_path / "a_raw.fif").read_bytes()
    last_buffer = data.rindex(struct.pack(">iii", 300, 4, 4096))

    def with_tag(*fields):
        return data[:last_buffer] + struct.pack(">5i", *fields) + data[last_buffer:]

    assert gap_rows(read_recording(with_tag(301, 3, 4, 0, 2)).block) == [1280]
    for skipped_seconds in (80_000, 2_000_000_000):
        with pytest.raises(RecordingTooLargeError):
            read_recording(with_tag(301, 3, 4, 0, skipped_seconds))
    with pytest.raises(RecordingError, match="damaged"):
        read_recording(with_tag(108, 3, 4, last_buffer, 0))


def test_a_matlab_file_cannot_claim_or_unpack_to_too_much(tmp_path):
    claims = eeglab_set(tmp_path / "a.set", data="a.fdt", pnts=5e9).read_bytes()
    zeros = zlib.compress(bytes(20_000_000))
    unpacks = claims[:128] + struct.pack("<II", 15, len(zeros)) + zeros
    one_by_one = struct.pack("<4i", 5, 8, 1, 1)  # the shape of the structure
    has_huge_shape = claims.replace(one_by_one, struct.pack("<4i", 5, 8, 1, 10**8), 1)
    for data, words in ((claims, "longer than"), (unpacks, "150 times"), (has_huge_shape, "claims far more")):
        with pytest.raises(RecordingTooLargeError, match=words):
            read_recording(data)


@pytest.mark.parametrize("source", FILES)
def test_without_the_extra_the_refusal_names_it(source, tmp_path, monkeypatch):
    path = saved(raw_of(), tmp_path / FILES[source])
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(RecordingError, match=r"eeg-authd\[study\]"):
        read_recording(path)


def test_the_daemon_takes_a_zipped_recording_but_opens_no_path_that_an_upload_names(new_site, tmp_path):
    site = new_site().start_in_thread()
    (folder := tmp_path / "files").mkdir()
    header = saved(raw_of(simulate("muse", 1, 60, seed=1).block.samples * 1e-6), folder / "a.vhdr")
    (tmp_path / "a.zip").write_bytes(folder_zipped(folder))
    assert upload(site.admin, "/enroll", [tmp_path / "a.zip"], user_id="a").status_code == 201

    header.write_text(header.read_text().replace("=a.eeg", f"={folder / 'a.eeg'}"))
    assert "are missing" in upload(site.admin, "/enroll", [header], user_id="b").json()["detail"]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_the_joins_that_mne_writes_into_edf_are_gaps(tmp_path, name):
    joined = mne.concatenate_raws([raw_of(ROWS[:700] * 1e-6), raw_of()])
    with pytest.warns(RuntimeWarning, match="equal-length"), mne.use_log_level("warning"):
        block = read_recording(saved(joined, tmp_path / name)).block
    assert (len(block), gap_rows(block)) == (700 + len(ROWS), [700])


def test_edf_annotations_are_timed_by_their_records_and_may_be_in_any_code_page(tmp_path):
    raw = raw_of().set_annotations(
        mne.Annotations([1, 2.5, 3], [0.5, 0, 0], ["BAD_ACQ_SKIP", "cafe", "boundary"])
    )
    data = saved(raw, tmp_path / "a.edf").read_bytes().replace(b"cafe", b"caf\xe9")
    block = read_recording(data).block
    assert gap_rows(block) == [384, 768]
    assert np.flatnonzero(np.isnan(block.samples[:, 0])).tolist() == list(range(256, 384))
    # The last record, and the boundary with it, begins six seconds late.
    late = data.replace(b"EDF+C", b"EDF+D").replace(b"+3\x14", b"+9\x14").replace(b"+3\x15", b"+9\x15")
    assert gap_rows(read_recording(late).block) == [384, 768]


@pytest.mark.parametrize("name", ["a.edf", "a_raw.fif"])
def test_unknown_channels_that_are_read_by_position_get_a_warning(tmp_path, name):
    file = saved(raw_of(names=("vl", "vr", "hl", "hr")), tmp_path / name)
    (warning,) = read_recording(file, headset="muse").warnings
    assert "'vl' as TP9, 'vr' as AF7, 'hl' as AF8, 'hr' as TP10" in warning


def test_a_flat_data_set_is_refused_with_advice_that_can_be_followed(tmp_path):
    fields = {"data": np.zeros((4, 100_000)), "srate": 256, "pnts": 100_000, "nbchan": 4}
    scipy.io.savemat(tmp_path / "a.set", fields, do_compression=True, appendmat=False)
    with pytest.raises(RecordingTooLargeError, match=r"not flat.*without compression"):
        read_recording(tmp_path / "a.set")
