// Splits, counts, sorts and rewrites text.

var SYLLABLES = ["ka", "lo", "mi", "ne", "ru", "sha", "ti", "vo"], seed = 7, counts = {}, check = 0;

function below(limit) {
    seed = (seed * 1021 + 24691) % 1048573;
    return seed % limit;
}

function sentence() {
    var words = [];
    while (words.length < 12) words.push(SYLLABLES[below(8)] + SYLLABLES[below(8)] + SYLLABLES[below(4)]);
    return words.join(" ");
}

var recent = [];
for (var step = 0; step < 600; step++) {
    var line = sentence();
    line.split(" ").forEach(function (word) { counts[word] = (counts[word] || 0) + 1; });
    recent[step % 60] = line.replace(/(ka|ru)(\w+)/g, "$2-$1").toUpperCase();
    check = (check * 31 + recent[below(recent.length)].indexOf("-KA") + 1) % 1000003;
}
var ranked = Object.keys(counts).sort(function (a, b) { return counts[b] - counts[a] || (a < b ? -1 : 1); });
print(check, ranked.length, ranked.slice(0, 5).join());
