"""petsccav reproduce."""

from pathlib import Path

from petsccav import parallel
from petsccav.cli.options import Options
from petsccav.files.atomic import cannot_write, require_writable
from petsccav.studies.paper.report import EXPERIMENTS, reproduce


def run(options: Options) -> bool:
    name = options.text("experiment") or "all"
    if name not in ("all", *EXPERIMENTS):
        raise options.error("experiment", f"must be one of {', '.join(EXPERIMENTS)}, not {name!r}")
    folder = Path(options.text("output") or "reproduction")

    def prepare() -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(folder, error) from None
        require_writable(folder / "report.md")

    parallel.on_first_rank(options.comm, prepare)
    report = reproduce(list(EXPERIMENTS) if name == "all" else [name], folder, options.comm)
    if options.comm.rank == 0:
        print(f"wrote {report}")
    return True
