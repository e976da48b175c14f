"""The memory guard."""

import os
from types import SimpleNamespace

import psutil
import pytest

from absplace import InputError
from absplace.radio import capacity


@pytest.mark.parametrize(("cgroup", "gigabytes"), [(None, 8), ("max\n", 8), ("2000000000\n", 2)])
def test_the_smaller_of_machine_and_container_counts(monkeypatch, tmp_path, cgroup, gigabytes):
    if cgroup is not None:
        (tmp_path / "memory.max").write_text(cgroup)
    monkeypatch.setattr(capacity, "_CGROUP_LIMIT", tmp_path / "memory.max")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=8e9))
    monkeypatch.delattr(os, "sysconf", raising=False)  # as on Windows
    capacity.require_memory(0.7e9 * gigabytes, "the links", "use fewer")
    with pytest.raises(InputError, match=f"this machine has {gigabytes}.0 GB; use fewer"):
        capacity.require_memory(0.9e9 * gigabytes, "the links", "use fewer")
