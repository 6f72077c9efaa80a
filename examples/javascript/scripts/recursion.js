// Allocates beneath a deep stack, all of which every pause must visit.

function descend(depth, above) {
    if (depth > 0) return descend(depth - 1, { depth: depth, above: above }) + above.depth;
    for (var step = 0, last; step < 4000; step++) last = [step, "garbage " + step];
    return last[0];
}
print(descend(150, { depth: 0 }));
