// For every order of a stack of pancakes, flips as many as the top one says until the smallest is on top.
final class Main {
    static int countFlips(int[] order, int[] stack) {
        System.arraycopy(order, 0, stack, 0, order.length);
        int flips = 0;
        while (stack[0] != 0) {
            for (int low = 0, high = stack[0]; low < high; low++, high--) swap(stack, low, high);
            flips++;
        }
        return flips;
    }

    static void swap(int[] items, int i, int j) {
        int held = items[i];
        items[i] = items[j];
        items[j] = held;
    }

    static String run(int size) {
        int[] order = new int[size], stack = new int[size], swaps = new int[size];
        for (int i = 0; i < size; i++) order[i] = i;
        int most = 0, total = 0, level = 1;
        while (level < size) {
            if (swaps[level] < level) {
                swap(order, level % 2 == 0 ? 0 : swaps[level], level);
                int flips = countFlips(order, stack);
                most = Math.max(most, flips);
                total += flips;
                swaps[level]++;
                level = 1;
            } else {
                swaps[level++] = 0;
            }
        }
        return total + " flips, at most " + most;
    }

    public static void main(String[] args) {
        String result = run(10);
        System.out.println(result);
        if (!result.equals("22169434 flips, at most 38")) throw new AssertionError("wrong result");
    }
}
