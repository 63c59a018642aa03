import os

import pytest

from tdmt.support import cores


@pytest.mark.parametrize(
    ("slurm", "files", "granted"),
    [
        ("", {}, 16),
        ("4", {}, 4),
        ("", {"cpu.max": "max 100000"}, 16),
        ("4", {"cpu.max": "150000 100000"}, 2),
        ("", {"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ("", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_only_the_granted_cores_of_a_node_count(tmp_path, monkeypatch, slurm, files, granted):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    assert cores.granted_cores() == granted
