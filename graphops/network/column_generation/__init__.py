"""`--method auto`: itinerary generation with a proven bound. docs/architecture.md tells how the parts fit."""
