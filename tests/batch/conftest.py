from tests.cli.support import cli, rig

__all__ = ["cli", "rig"]
