// A synthetic mix in the manner of Pystone: small procedures, globals, record copies, string tests and tables.
final class Main {
    static final class Entry {
        int kind, amount;
        String label;
        Entry(int kind, int amount, String label) { this.kind = kind; this.amount = amount; this.label = label; }
        Entry copy() { return new Entry(kind, amount, label); }
    }

    static int total;
    static boolean flag;
    static Entry current = new Entry(0, 40, "SYNTHETIC PROGRAM, FIRST STRING");
    static final int[] ROW = new int[50];
    static final int[][] TABLE = new int[50][50];

    static int combine(int a, int b) { return a + b + 2; }

    static int nextKind(int kind) {
        if (kind == 0) return flag ? 2 : 1;
        if (kind == 1) return total % 2 == 0 ? 3 : 0;
        return kind == 2 ? 4 : kind - 3;
    }

    static boolean precedes(String a, String b, int at) {
        if (a.charAt(at) != b.charAt(at)) return a.charAt(at) < b.charAt(at);
        return a.compareTo(b) < 0;
    }

    static void tabulate(int at, int amount) {
        ROW[at] = amount;
        ROW[at + 1] = ROW[at];
        ROW[at + 30] = at;
        for (int column = at; column < at + 2; column++) TABLE[at][column] = at;
        TABLE[at][at - 1] += 1;
        TABLE[at + 20][at] = ROW[at];
    }

    static Entry revise(Entry entry, String label) {
        Entry copy = entry.copy();
        copy.kind = nextKind(entry.kind);
        if (copy.kind == 0) copy.label = label;
        else copy.amount = combine(entry.amount, copy.kind) % 100;
        return copy;
    }

    static String run(int loops) {
        String[] labels =
            {"SYNTHETIC PROGRAM, FIRST STRING", "SYNTHETIC PROGRAM, OTHER STRING", "SYNTHETIC PROGRAM, THIRD STRING"};
        for (int i = 0; i < loops; i++) {
            String label = labels[i % 3];
            flag = precedes(current.label, label, 16 + i % 8);
            int amount = 0;
            for (int step = 2; step < 4; step++) amount = combine(5 * step, amount);
            tabulate(5 + i % 10, amount);
            current = revise(current, label);
            for (char letter = 'A'; letter <= 'C'; letter++) {
                if (label.charAt(i % 30) == letter) amount += nextKind(current.kind);
            }
            total = (total + 7 * amount + current.amount / 3) % 1000003;
        }
        return total + " " + TABLE[8][7] + " " + current.amount;
    }

    public static void main(String[] args) {
        String result = run(2000000);
        System.out.println(result);
        if (!result.equals("106046 200000 52")) throw new AssertionError("wrong result");
    }
}
