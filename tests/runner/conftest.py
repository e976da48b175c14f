import pytest

from absplace.runner import workers


@pytest.fixture
def computed(monkeypatch):
    """The (trial, algorithm) pairs that are really computed."""
    seen, run_job = [], workers.run_job

    def spy(study, job):
        seen.extend((job.trial, study.titles[n]) for n in job.algorithms)
        return run_job(study, job)

    monkeypatch.setattr(workers, "run_job", spy)
    return seen
