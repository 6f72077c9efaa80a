import java.util.Arrays;

/**
 * The four workloads on HotSpot. Usage: {@code java [-Dseed=N] [-Dtwice=true] Workloads WORKLOAD
 * PARAM..}. With {@code twice}, a full collection and a second, warmed-up run follow the first.
 */
public final class Workloads {
    private record Pair(Pair left, Pair right) {}

    private static final class Entry {
        final int key;
        Entry next;
        byte[] value;

        Entry(int key, Entry next, byte[] value) {
            this.key = key;
            this.next = next;
            this.value = value;
        }
    }

    private static final class Node {
        final int value;
        Node left;
        Node right;

        Node(int value, Node left, Node right) {
            this.value = value;
            this.left = left;
            this.right = right;
        }
    }

    private int state = Integer.getInteger("seed", 1);
    private int sum;

    public static void main(String[] args) {
        time(args);
        if (Boolean.getBoolean("twice")) {
            System.gc();
            System.out.print("Warmed up\n");
            time(args);
        }
    }

    private static void time(String[] args) {
        int[] params = Arrays.stream(args).skip(1).mapToInt(Integer::parseInt).toArray();
        Workloads run = new Workloads();
        long start = System.nanoTime();
        switch (args[0]) {
            case "trees" -> run.trees(params[0]);
            case "ring" -> run.ring(params[0], params[1], params[2]);
            case "cache" -> run.cache(params[0], params[1]);
            case "shuffle" -> run.shuffle(params[0], params[1]);
            default -> throw new IllegalArgumentException("unknown workload " + args[0]);
        }
        long wall = System.nanoTime() - start;
        // One write, so that no line of the collector's log lands inside it.
        System.out.print("{\"checksum\": \"%08x\", \"wall_ns\": %s}\n".formatted(run.sum, wall));
    }

    private int next() {
        state ^= state << 13;
        state ^= state >>> 17;
        state ^= state << 5;
        return state;
    }

    private int below(int bound) {
        return (int) (Integer.toUnsignedLong(next()) * bound >>> 32);
    }

    private void mix(int value) {
        sum = sum * 31 + value;
    }

    private byte[] bytes(int length) {
        byte[] bytes = new byte[length];
        Arrays.fill(bytes, (byte) next());
        return bytes;
    }

    private void read(byte[] bytes) {
        mix(bytes.length + (bytes[0] & 0xff) + (bytes[bytes.length - 1] & 0xff));
    }

    private void trees(int depth) {
        mix(count(build(depth + 1)));
        Pair kept = build(depth);
        for (int small = 4; small <= depth; small += 2) {
            for (int left = 1 << (depth - small + 4); left > 0; left--) {
                mix(count(build(small)));
            }
        }
        mix(count(kept));
    }

    private static Pair build(int depth) {
        return depth == 0 ? new Pair(null, null) : new Pair(build(depth - 1), build(depth - 1));
    }

    private static int count(Pair pair) {
        return pair.left == null ? 1 : 1 + count(pair.left) + count(pair.right);
    }

    private void ring(int slots, int pushes, int size) {
        byte[][] ring = new byte[slots][];
        for (int push = 0; push < pushes; push++) {
            int slot = push % slots;
            if (ring[slot] != null) {
                read(ring[slot]);
            }
            ring[slot] = bytes(size);
        }
    }

    private void cache(int keys, int operations) {
        Entry[] table = new Entry[keys / 4];
        for (int i = 0; i < operations; i++) {
            int key = below(below(keys) + 1);
            int chain = key % table.length;
            Entry before = null;
            Entry entry = table[chain];
            while (entry != null && entry.key != key) {
                before = entry;
                entry = entry.next;
            }
            int action = below(8);
            if (entry == null) {
                table[chain] = new Entry(key, table[chain], value());
            } else if (action == 0 && before == null) {
                table[chain] = entry.next;
            } else if (action == 0) {
                before.next = entry.next;
            } else if (action <= 3) {
                entry.value = value();
            } else {
                read(entry.value);
            }
        }
    }

    private byte[] value() {
        return bytes(8 + below(8 << below(7)));
    }

    private void shuffle(int trees, int steps) {
        Node[] forest = new Node[trees];
        Arrays.setAll(forest, index -> grow(6));
        for (int step = 0; step < steps; step++) {
            walk(grow(5));
            Node fresh = grow(2);
            pick(forest, 3).left = fresh;
            for (int swap = 0; swap < 2; swap++) {
                int levels = below(6);
                Node a = pick(forest, levels);
                Node b = pick(forest, levels);
                Node left = a.left;
                a.left = b.right;
                b.right = left;
            }
        }
        for (Node tree : forest) {
            walk(tree);
        }
    }

    private Node grow(int depth) {
        int value = next();
        if (depth == 0) {
            return new Node(value, null, null);
        }
        return new Node(value, grow(depth - 1), grow(depth - 1));
    }

    private void walk(Node node) {
        mix(node.value);
        if (node.left != null) {
            walk(node.left);
            walk(node.right);
        }
    }

    private Node pick(Node[] forest, int levels) {
        Node node = forest[below(forest.length)];
        int path = next();
        for (int level = 0; level < levels; level++) {
            node = (path >>> level & 1) == 1 ? node.right : node.left;
        }
        return node;
    }
}
