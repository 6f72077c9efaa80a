// Each kind of value, block and store that the port has changed, in few enough allocations for stress.

var MAX = 1073741823, MIN = -MAX - 1, edges = [0, 1, -1, 7, MAX, MIN], sum = 0;
edges.forEach(function (a) {
    sum = (sum * 31 + -a + ~a + 1 / (1 / -a > 0 ? 2 : 4)) % 1000003;
    edges.forEach(function (b) {
        sum = (sum + (a + b) - (a - b) * 3 + (a * b) % 1021 + (a >> b) + (a ^ b) + (a & b) + (a | b)) % 1000003;
    });
});
print(sum, 1 / (0 * -1), MAX + 1, MIN - 1, -MIN, null == undefined, true == 1, typeof null, "a"[0]);

function counter(start) {
    var held = { count: start };
    return [function () { held = { count: held.count + 1 }; }, function () { return held.count; }];
}
var pair = counter(0.5);
pair[0](); pair[0]();
print(pair[1](), (function (a) { (function () { a = [a]; })(); return a; })("open"));

var object = { first: 1, get twice() { return this.first * 2; }, set twice(it) { this.first = it; } };
for (var index = 0; index < 12; index++) object["key" + index] = [index];
for (index = 0; index < 10; index++) delete object["key" + index];
object.twice = 21;
object[3] = object.x = "short";
print(object.twice, Object.keys(object), object.key11, "key3" in object);
Math.answer = { is: 42 };
print(Math.answer, Math.PI, Object.getPrototypeOf(Object.setPrototypeOf({}, object)) === object);

var list = ["pear", "fig", "apple", "cherry"].map(function (name) { return { name: name }; });
list.sort(function (a, b) { return (a.name + "!").length - (b.name + "!").length; });
list.unshift({ name: "lime" });
list.splice(1, 1, { name: "kiwi" }, { name: "plum" });
list.reverse().shift();
list.length = 3;
for (var item of list.concat(list.slice(1))) print(item.name);

var floats = new Float64Array([1.5, 2.5, 4]), bytes = new Uint8Array(floats.buffer).subarray(6, 8);
print(floats[1], bytes[0], bytes[1], bytes.length);

var pattern = /(\w+)@(?=e)(\w+)/g, text = "ann@example, bö@elsewhere, čeněk@else";
print(pattern.exec(text), pattern.lastIndex, text.replace(pattern, "$2:$1"), /a|b/.test("b"));
print("length".split(/n/), text.slice(12, 20), text.length, text.toUpperCase(), (0.1).toFixed(3));

print((1, eval)("(function (n) { return 'made ' + n; })")(1e21), new Function("a", "return a + '!'")("hi"));
print(JSON.stringify(JSON.parse('{"a": [1, 2.5, {"deep": "\\u00e9"}], "10": null}')));
print(function () { return [this.name].concat(arguments.length); }.bind(list[0], 1)(2));

try { undefined.field; } catch (error) { print(error.message); } finally { print("finally"); }
try { sum(); } catch (second) { print(second.message); }
setTimeout(function () { print("later", list.length); }, 20);
setTimeout(function () { print("sooner"); }, 10);
