"""What the processes that we own do before they load any library."""

import sys


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("kernelpipe's own processes do without pandas", name=name)


def hide_pandas() -> None:
    """pyarrow imports pandas wherever it finds it, which would cost every command 0.3 s."""
    sys.meta_path.insert(0, _WithoutPandas())


def serve_tasks(descriptor: int) -> None:
    hide_pandas()
    from kernelpipe.pipeline.batch.worker import serve

    serve(descriptor)
