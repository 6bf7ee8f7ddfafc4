"""The summary, tables and figures of fitted derailment models."""
