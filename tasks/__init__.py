"""The stages of the flows, with their policy for retries and caching."""

from ..privacy import silence_telemetry

silence_telemetry()
