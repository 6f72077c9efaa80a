// Parses messages, keeps the latest, and writes them out again.

function message(id) {
    var samples = [];
    for (var index = 0; index < 4 + id % 7; index++) samples.push({ at: id * 10 + index, value: index + 0.25 });
    return JSON.stringify({ id: id, from: "device-" + id % 50, tags: ["indoor", "floor " + id % 5], samples: samples });
}

var latest = [], bytes = 0, total = 0;
for (var id = 0; id < 400; id++) {
    var parsed = latest[id % 50] = JSON.parse(message(id));
    parsed.samples.forEach(function (sample) { total += sample.value; });
    if (id % 40 == 39) bytes += JSON.stringify(latest.slice(0, 10)).length;
}
print(bytes, total, JSON.stringify(latest[7].tags));
