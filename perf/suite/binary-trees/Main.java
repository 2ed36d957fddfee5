// Builds and drops complete binary trees of several depths while one large tree stays alive.
final class Main {
    record Tree(Tree left, Tree right) {
        int size() { return left == null || right == null ? 1 : 1 + left.size() + right.size(); }
    }

    static Tree grow(int depth) {
        return depth == 0 ? new Tree(null, null) : new Tree(grow(depth - 1), grow(depth - 1));
    }

    static String run(int deepest) {
        Tree kept = grow(deepest);
        int nodes = 0;
        for (int depth = 4; depth <= deepest; depth += 2) {
            int count = 1 << (deepest - depth + 4);
            for (int i = 0; i < count; i++) nodes += grow(depth).size();
        }
        return nodes + " dropped, " + kept.size() + " kept";
    }

    public static void main(String[] args) {
        String result = run(15);
        System.out.println(result);
        if (!result.equals("6247776 dropped, 65535 kept")) throw new AssertionError("wrong result");
    }
}
