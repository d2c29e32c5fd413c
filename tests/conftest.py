from hypothesis import HealthCheck, settings

# Seeded, so that CI is repeatable. No deadline, since a first call may compile kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
