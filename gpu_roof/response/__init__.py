"""From verdicts to action: labels, adapting, worksites, totals by area, and updates from day to day."""
