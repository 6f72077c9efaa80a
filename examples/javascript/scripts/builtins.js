// Calls the standard library with values that nothing else holds. Under stress, a root that the
// engine misses then changes the output, or is refused.

function fresh(number) { return "s" + number + "xyz"; }

function show(make) {
    try { print(JSON.stringify(make())); } catch (error) { print("threw", error.message); }
}

show(function () { return [fresh(1), [fresh(2), 1.5], {}].join(fresh(3)) + new Int8Array(3).join(fresh(4)); });
show(function () {
    function Thing() {}
    return [[0.5] instanceof Thing, new Thing() instanceof Thing, Thing.toString()];
});
show(function () {
    return [fresh(1).replace("x", fresh("$&$1$`$'$$")), fresh(2).replace(/(x)(y)/g, fresh("$2$1$01a")),
            fresh(3).replaceAll("y", fresh(4)), fresh(5).match(/./g), fresh(6).match(/(x)(q)?/),
            fresh(7).split(""), fresh(8).split(/(x)/), fresh(9).concat(1.5, {}), String.fromCodePoint(128512, 67)];
});
show(function () {
    var list = [fresh(2), fresh(1), 0.5];
    return [list.filter(fresh), list.reduce(function (all, it) { return all + fresh(it); }),
            list.indexOf(fresh(1)), list.sort().slice(), new Array(fresh(1), 2.5), list.splice(0, 1)];
});
show(function () {
    var object = Object.create({ inherited: fresh(1) });
    Object.defineProperty(object, fresh(2), {
        get: function () { return fresh(3); }, set: function (it) { this.last = fresh(it); } });
    object[fresh(2)] = 1.5;
    return [object, { nested: [1.5, undefined, { deep: fresh(4) }], none: undefined, half: 0.5 }];
});
show(function () {
    var odd = { valueOf: function () { return fresh(1).length + 0.5; }, toString: function () { return fresh(9); } };
    return [odd + odd, odd * odd, odd < odd, fresh(1) + odd, odd >>> 1, parseFloat("1." + 5), Math.max(odd, 1.5),
            (1.5).toString(2), String(odd), new Error(odd).toString()];
});
show(function () { return JSON.parse('[1.5, 2.5, 1e300, "a\\n' + fresh(1) + '", {"key": [0.25], "1.5": 7}]'); });
show(function () { return JSON.parse('{"a":' + fresh(1)); });
show(function () { return new RegExp("[^a-cx-z]+(?:" + fresh(1) + ")?\\d{1,3}", "gi").exec(fresh(123)); });
show(function () { return (function (a, b) { return [this, a, b, arguments]; }).apply(fresh(1), [fresh(2), 0.5]); });
show(function () { return new Int32Array(new Uint16Array([1, "2" + 3, 3.5])).subarray(1).join(); });
show(function () { return (1, eval)("var made" + 1 + " = 1.25; (function () { return 'text' + /x+/.source + made1; })()"); });
show(function () { return new Math.sin(fresh(1)); });
show(function () {
    var a = 1, b = 2, c = 3, d = 4, e = 5, f = 6, g = 7, h = 8, i = 9, j = 0.5;
    return (function () { return a + b + c + d + e + f + g + h + i + j; })();
});
