// Stands in for Octane's harness, which times itself and so would not repeat.

var benchmarks = [];

function Benchmark(name, warmsUp, isDeterministic, iterations, run, setUp, tearDown) {
    benchmarks.push({ name: name, run: run, setUp: setUp, tearDown: tearDown });
}

function BenchmarkSuite() {}

function alert(message) { throw new Error(message); }

var randomState = 1;
Math.random = function () {
    randomState = (randomState * 1021 + 24691) % 1048573;
    return randomState / 1048573;
};
performance.now = function () { return 0; };
