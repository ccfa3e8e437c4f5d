"""Forecasts are market-sensitive, and by default Prefect's server, SDK and UI all report home."""

import os


def silence_telemetry() -> None:
    """Takes effect if called before Prefect is first imported, here and in the processes it starts."""
    os.environ.update(
        DO_NOT_TRACK="1",
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
    )
