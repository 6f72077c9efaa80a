// Builds a string of 20 KB by `+=`, which copies it each time.

for (var round = 0; round < 2; round++) {
    var text = "";
    for (var line = 0; text.length < 20000; line++) text += "line " + line + " of " + round + "\n";
    print(text.length, text.slice(-16, -1));
}
