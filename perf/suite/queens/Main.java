// Counts the ways to place queens on a board so that none attacks another, by backtracking.
final class Main {
    record Board(int size, boolean[] columns, boolean[] rising, boolean[] falling) {
        Board(int size) { this(size, new boolean[size], new boolean[2 * size], new boolean[2 * size]); }

        boolean isAttacked(int row, int column) {
            return columns[column] || rising[row + column] || falling[row - column + size];
        }

        void mark(int row, int column, boolean taken) {
            columns[column] = rising[row + column] = falling[row - column + size] = taken;
        }

        int solutions(int row) {
            if (row == size) return 1;
            int count = 0;
            for (int column = 0; column < size; column++) {
                if (isAttacked(row, column)) continue;
                mark(row, column, true);
                count += solutions(row + 1);
                mark(row, column, false);
            }
            return count;
        }
    }

    static String run(int largest) {
        int count = 0;
        for (int size = 1; size <= largest; size++) count += new Board(size).solutions(0);
        return count + " solutions";
    }

    public static void main(String[] args) {
        String result = run(12);
        System.out.println(result);
        if (!result.equals("18105 solutions")) throw new AssertionError("wrong result");
    }
}
