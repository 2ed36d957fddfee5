// Quicksorts doubly linked lists through iterators.
final class Main {
    static final class Node {
        int item;
        Node next = this, previous = this;
        Node(int item) { this.item = item; }
    }

    interface Cursor {
        int current();
        void replace(int n);
        void forward();
        void back();
        Cursor copy();
    }

    static final class NodeCursor implements Cursor {
        private Node node;
        NodeCursor(Node node) { this.node = node; }
        public int current() { return node.item; }
        public void replace(int n) { node.item = n; }
        public void forward() { node = node.next; }
        public void back() { node = node.previous; }
        public Cursor copy() { return new NodeCursor(node); }
    }

    static final class Ring {
        private final Node sentinel = new Node(0);
        int length;
        Cursor first() { return new NodeCursor(sentinel.next); }
        Cursor last() { return new NodeCursor(sentinel.previous); }

        void add(int n) {
            Node node = new Node(n);
            link(sentinel.previous, node);
            link(node, sentinel);
            length++;
        }
    }

    static void link(Node before, Node after) {
        before.next = after;
        after.previous = before;
    }

    static void quicksort(Cursor first, Cursor last, int count) {
        if (count < 2) return;
        int pivot = first.current(), low = 0, high = count - 1;
        Cursor up = first.copy(), down = last.copy();
        while (low <= high) {
            while (up.current() < pivot) { up.forward(); low++; }
            while (down.current() > pivot) { down.back(); high--; }
            if (low <= high) {
                int held = up.current();
                up.replace(down.current());
                down.replace(held);
                up.forward();
                down.back();
                low++;
                high--;
            }
        }
        quicksort(first, down, high + 1);
        quicksort(up, last, count - low);
    }

    static String run(int rounds, int length) {
        int seed = 1, digest = 0;
        for (int round = 0; round < rounds; round++) {
            Ring list = new Ring();
            for (int i = 0; i < length; i++) {
                seed = (seed * 1021 + 12347) % 1048573;
                list.add(seed);
            }
            quicksort(list.first(), list.last(), list.length);
            Cursor cursor = list.first();
            for (int i = 0; i < length; i++) {
                digest = (digest * 31 + cursor.current()) % 1000003;
                cursor.forward();
            }
        }
        return "digest " + digest;
    }

    public static void main(String[] args) {
        String result = run(5, 100000);
        System.out.println(result);
        if (!result.equals("digest 876983")) throw new AssertionError("wrong result");
    }
}
