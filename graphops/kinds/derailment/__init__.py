"""Models of derailments: how many units leave the rails, and whether they foul the next track."""
