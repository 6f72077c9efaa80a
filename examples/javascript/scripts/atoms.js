// Property names come and go, so the table of atoms must forget the dead and keep the live.

var kept = {}, window = [], found = 0;
for (var step = 0; step < 6000; step++) {
    var record = {};
    record["name" + step] = step;
    record["shared" + step % 40] = step;
    window[step % 100] = record;
    if (step % 25 == 0) kept["name" + step] = step;
    if (step % 75 == 0) delete kept["name" + (step - 1500)];
    var earlier = step - step % 97;
    if (window[earlier % 100]["name" + earlier] === earlier) found++;
}
var total = 0;
for (var key in kept) total += kept[key] + key.length;
print(found, total, Object.keys(kept).length);
