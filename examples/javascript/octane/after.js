// Runs the benchmark that has been loaded. Each checks its own results.

var RUNS = { Richards: 4, DeltaBlue: 4, RayTrace: 1, Splay: 40 };

// Splay's own sizes are for a machine with hundreds of megabytes.
var kSplayTreeSize = 100, kSplayTreePayloadDepth = 2;

benchmarks.forEach(function (benchmark) {
    if (benchmark.setUp) benchmark.setUp();
    for (var run = 0; run < RUNS[benchmark.name]; run++) benchmark.run();
    if (benchmark.tearDown) benchmark.tearDown();
    print(benchmark.name, "passed");
});
