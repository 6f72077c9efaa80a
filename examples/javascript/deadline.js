// A gateway keeps the latest readings of many sensors. Each tick brings a few new ones, and now and
// then a report goes out.

var SENSORS = 500, KEPT = 4, sensors = [], seed = 1, ticks = 0, checksum = 0;

function below(limit) {
    seed = (seed * 1021 + 24691) % 1048573;
    return seed % limit;
}

function reading(sensor) {
    return { tick: ticks, value: below(4000) / 8 + 0.0625, label: sensor.name + "#" + ticks };
}

for (var id = 0; id < SENSORS; id++) {
    var sensor = { name: "sensor-" + id, next: 0, readings: [] };
    while (sensor.readings.length < KEPT) sensor.readings.push(reading(sensor));
    sensors.push(sensor);
}

// The firmware calls this once in each period.
function onTick() {
    ticks++;
    for (var count = 0; count < 6; count++) {
        var sensor = sensors[below(SENSORS)];
        sensor.readings[sensor.next] = reading(sensor);
        sensor.next = (sensor.next + 1) % KEPT;
    }
    var labels = sensor.readings.map(function (it) { return it.label; });
    var report = JSON.stringify({ name: sensor.name, labels: labels });
    checksum = (checksum * 31 + report.length + report.charCodeAt(report.length - 4)) % 1000003;
}
