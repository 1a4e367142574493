"""Time and peak memory at the usual size of dictionary and take, and at ten times that size.

    python scripts/bench_scaling.py [--formats] [--engine nearest|hmm|layered]

The audio is simulated: only its amount matters here. Each row is the quickest of three fresh
processes. `--formats` also transcribes an hour of stereo in each format, once. Needs a POSIX system
and 1.5 GB of temporary disk space.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import common

USUAL_HITS_PER_REGION, USUAL_MINUTES, RATE_HZ = 50, 3, 48000
CODECS = {"wav": "pcm_s16le", "flac": "flac", "ogg": "libopus", "mp3": "libmp3lame", "m4a": "aac"}


def make_dictionary(folder: str, hits_per_region: str) -> None:
    """The 11 regions of the three simulated objects."""
    import numpy as np

    from perctrigger.dictionary import store
    from perctrigger.dictionary.model import Dictionary, RecordedHit
    from perctrigger.simulation import OBJECTS, simulate_dictionary

    rng, dictionary = np.random.default_rng(0), Dictionary()
    for name in OBJECTS:
        for region in simulate_dictionary(name, 25, RATE_HZ).regions:
            hits = []
            for hit in region.hits * (int(hits_per_region) // 25):
                # Fresh noise makes each copy a hit of its own. Interfaces give 24 bits.
                steps = hit.samples * 2**23 + rng.normal(0, 1000, len(hit.samples))
                samples = (steps.astype(np.int32) / 2**23).astype(np.float32)
                hits.append(RecordedHit(samples, RATE_HZ, hit.attack_frame))
            dictionary = dictionary.with_hits(region.name, hits)
    store.update(Path(folder), lambda _: dictionary)


def make_take(path: str, minutes: str, layout: str) -> None:
    """A groove, repeated."""
    import av

    from perctrigger.simulation import simulate_groove, simulate_take

    groove = simulate_take("bucket", simulate_groove("bucket", 4, 120), RATE_HZ, end_s=2)
    frame = av.AudioFrame.from_ndarray(groove[None, : 10 * RATE_HZ], "flt", "mono")
    frame.sample_rate = RATE_HZ
    with av.open(path, "w") as container:
        stream = container.add_stream(CODECS[Path(path).suffix[1:]], RATE_HZ, layout=layout)
        stream.options = {"aac_coder": "fast", "compression_level": "7" if "mp3" in path else "0"}
        for repeat in range(6 * int(minutes)):
            frame.pts = repeat * frame.samples
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def time_step(step: str, folder: str) -> None:
    """Print the seconds that one use of a stored dictionary takes."""
    import soundfile

    from perctrigger.dictionary import store
    from perctrigger.simulation import simulate_dictionary

    path = Path(folder)
    if step == "add":
        hit = simulate_dictionary("box", 1, RATE_HZ, seed=99).regions[0].hits[0]
        _held = store.update(path, lambda old: old.without_hits("top", [hit.id]))
    steps = {
        "load": lambda: store.load(path),
        "peer": lambda: [soundfile.read(file, dtype="float32") for file in path.glob("hits/*")],
        "add": lambda: store.update(path, lambda old: old.with_hits("top", [hit])),
    }
    start_s = time.perf_counter()
    steps[step]()
    print(time.perf_counter() - start_s)


def run(*arguments: object) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output of a Python process."""
    start_s = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE)
    output = process.stdout.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {arguments}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start_s, megabytes, output


def in_child(job, *arguments: object) -> tuple[float, float, str]:
    """A child's peak memory starts from its parent's, so this process does no work itself."""
    return run(__file__, "--job", job.__name__, *arguments)


def compared(name: str, measure, usual: tuple, tenfold: tuple) -> list[str]:
    """A row of the table."""
    small, large = (min(measure(*size) for _ in range(3)) for size in (usual, tenfold))
    cells = [f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes, *_ in (small, large)]
    return [name, *cells, f"{large[0] / small[0]:.1f}", f"{large[1] / small[1]:.1f}"]


def report(folder: Path, engine: str, formats: bool) -> None:
    """Make the inputs in the folder, and print the tables."""

    def step(name: str, dictionary: Path) -> tuple[float, float]:
        _, megabytes, output = in_child(time_step, name, dictionary)
        return float(output), megabytes

    def transcribe(dictionary: Path, take: Path) -> tuple[float, float, str]:
        output = ("-o", folder / "out.mid", "--engine", engine)
        return run("-m", "perctrigger", "transcribe", dictionary, take, *output)

    small, large, short, long = (folder / name for name in ("1", "10", "1.wav", "10.wav"))
    for scale, dictionary, take in ((1, small, short), (10, large, long)):
        in_child(make_dictionary, dictionary, scale * USUAL_HITS_PER_REGION)
        in_child(make_take, take, scale * USUAL_MINUTES, "mono")
    rows = [
        compared("load the dictionary", step, ("load", small), ("load", large)),
        compared("peer: soundfile.read of its files", step, ("peer", small), ("peer", large)),
        compared("add a hit to an open dictionary", step, ("add", small), ("add", large)),
        compared("transcribe: larger dictionary", transcribe, (small, short), (large, short)),
        compared("transcribe: longer take", transcribe, (small, short), (small, long)),
    ]
    headings = ["Work", "Usual", "Ten times", "Time ratio", "Memory ratio"]
    print(common.markdown_table(headings, rows), flush=True)
    if not formats:
        return
    rows = []
    for extension, codec in CODECS.items():
        take = folder / f"hour.{extension}"
        in_child(make_take, take, 60, "stereo")
        seconds, megabytes, output = transcribe(small, take)
        rows.append(
            [f"{extension} ({codec})", f"{seconds:.1f}", round(megabytes), output.split()[1]]
        )
        take.unlink()
    print(f"\n{common.markdown_table(['An hour of stereo', 'Seconds', 'Peak MB', 'Notes'], rows)}")


def main() -> None:
    """Run the benchmark, or one of its jobs."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--formats", action="store_true", help="also an hour in each format")
    parser.add_argument("--engine", default="nearest")
    parser.add_argument("--job", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.job:
        jobs = {job.__name__: job for job in (make_dictionary, make_take, time_step)}
        jobs[arguments.job[0]](*arguments.job[1:])
        return
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PERCTRIGGER_HOME"] = folder
        report(Path(folder), arguments.engine, arguments.formats)


if __name__ == "__main__":
    main()
