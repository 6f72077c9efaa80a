function check(level) {
    if (level > 2) throw new RangeError("level " + level + " is too high");
}
print("before the exception");
check(3);
