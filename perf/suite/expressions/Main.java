// Grows random expression trees from six classes of node, substitutes into them, and evaluates them.
import java.util.Locale;

final class Main {
    interface Expression {
        double at(double x);
        Expression substitute(Expression x);
    }

    record Constant(double number) implements Expression {
        public double at(double x) { return number; }
        public Expression substitute(Expression x) { return this; }
    }

    record Unknown() implements Expression {
        public double at(double x) { return x; }
        public Expression substitute(Expression x) { return x; }
    }

    record Complement(Expression operand) implements Expression {
        public double at(double x) { return 1 - operand.at(x); }
        public Expression substitute(Expression x) { return new Complement(operand.substitute(x)); }
    }

    record Mean(Expression left, Expression right) implements Expression {
        public double at(double x) { return (left.at(x) + right.at(x)) / 2; }
        public Expression substitute(Expression x) { return new Mean(left.substitute(x), right.substitute(x)); }
    }

    record Product(Expression left, Expression right) implements Expression {
        public double at(double x) { return left.at(x) * right.at(x); }
        public Expression substitute(Expression x) { return new Product(left.substitute(x), right.substitute(x)); }
    }

    record Gap(Expression left, Expression right) implements Expression {
        public double at(double x) { return Math.abs(left.at(x) - right.at(x)); }
        public Expression substitute(Expression x) { return new Gap(left.substitute(x), right.substitute(x)); }
    }

    static int seed = 1;

    static Expression grow(int depth) {
        seed = (seed * 1021 + 12347) % 1048573;
        if (depth == 0) return seed % 2 == 0 ? new Unknown() : new Constant(seed % 100 / 100.0);
        return switch (seed % 4) {
            case 0 -> new Complement(grow(depth - 1));
            case 1 -> new Mean(grow(depth - 1), grow(depth - 1));
            case 2 -> new Product(grow(depth - 1), grow(depth - 1));
            default -> new Gap(grow(depth - 1), grow(depth - 1));
        };
    }

    static String run(int trees) {
        double sum = 0;
        for (int i = 0; i < trees; i++) {
            Expression tree = grow(8).substitute(grow(2));
            for (int step = 0; step < 20; step++) sum += tree.at(step / 20.0);
        }
        return String.format(Locale.ROOT, "%.6f", sum);
    }

    public static void main(String[] args) {
        String result = run(1000);
        System.out.println(result);
        if (!result.equals("7014.836598")) throw new AssertionError("wrong result");
    }
}
