"""The stages of the flows, with their policy for retries and caching."""

from .telemetry import silence_telemetry

silence_telemetry()
