// Fills the heap twice. The script survives the first time, and not the second.

var chain;
function fill() { for (;;) chain = [chain, 0.5, 1.5]; }

try { fill(); } catch (error) { chain = null; print(error.message); }
fill();
