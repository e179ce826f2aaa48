"""Playing a day wave by wave, checking its routes, and planning it in hindsight."""
