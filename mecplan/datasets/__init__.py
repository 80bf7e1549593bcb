"""Small tables that come with the package. `mecplan example FOLDER` writes them as files."""

from mecplan.datasets.examples import network, network_study, sachs

__all__ = ["network", "network_study", "sachs"]
