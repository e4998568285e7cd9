"""Small scenes with what is mistaken for a ruin: woods, scrub, hedges, cars, banks, rocks and quarries."""
