// An incremental constraint solver after DeltaBlue. Strengths run from 0, the weakest, to 4, required.
import java.util.ArrayList;
import java.util.List;

final class Main {
    static int lastMark;

    static final class Variable {
        final List<Constraint> constraints = new ArrayList<>();
        Constraint source;
        int value, resistance, mark;
        Variable(int value) { this.value = value; }
    }

    abstract static class Constraint {
        final int strength;
        Variable output;
        Constraint(int strength) { this.strength = strength; }

        abstract Variable choose(int mark);
        abstract void execute(Variable target);
        Variable input() { return null; }
        int resistance() { return strength; }
        boolean canTake(Variable v, int mark) { return v.mark != mark && v.resistance < strength; }

        void enforce() {
            lastMark++;
            Constraint displaced = this;
            while (displaced != null) displaced = displaced.claim(lastMark);
        }

        Constraint claim(int mark) {
            Variable target = output = choose(mark);
            if (target == null) return null;
            Constraint loser = target.source;
            if (loser != null) loser.output = null;
            target.source = this;
            target.mark = mark;
            Variable input = input();
            if (input != null) input.mark = mark;
            for (Constraint c : downstream(target)) c.refresh();
            return loser;
        }

        void run() { if (output != null) execute(output); }

        void refresh() {
            if (output == null) return;
            output.resistance = resistance();
            execute(output);
        }
    }

    static List<Constraint> downstream(Variable start) {
        var plan = new ArrayList<Constraint>();
        if (start.source != null) plan.add(start.source);
        var pending = new ArrayList<Variable>();
        pending.add(start);
        for (int i = 0; i < pending.size(); i++) {
            for (Constraint c : pending.get(i).constraints) {
                if (c.output != null && c.output != pending.get(i)) { plan.add(c); pending.add(c.output); }
            }
        }
        return plan;
    }

    static final class Pin extends Constraint {
        private final Variable pinned;
        Pin(Variable v, int strength) { super(strength); pinned = v; v.constraints.add(this); }
        @Override Variable choose(int mark) { return canTake(pinned, mark) ? pinned : null; }
        @Override void execute(Variable target) { }

        void retract() {
            pinned.constraints.remove(this);
            if (output == null) return;
            pinned.source = null;
            pinned.resistance = 0;
            var freed = new ArrayList<Variable>();
            freed.add(pinned);
            for (Constraint c : downstream(pinned)) { c.refresh(); freed.add(c.output); }
            for (int level = 4; level > 0; level--) {
                for (Variable v : freed) {
                    for (Constraint c : v.constraints) if (c.output == null && c.strength == level) c.enforce();
                }
            }
        }
    }

    static class Equality extends Constraint {
        final Variable left, right;
        Equality(Variable left, Variable right) { super(4); this.left = left; this.right = right; }
        void attach() { left.constraints.add(this); right.constraints.add(this); enforce(); }
        @Override Variable input() { return output == left ? right : left; }
        @Override int resistance() { return Math.min(strength, input().resistance); }
        @Override void execute(Variable target) { target.value = target == left ? right.value : left.value; }

        @Override Variable choose(int mark) {
            if (canTake(left, mark) && (right.mark == mark || left.resistance < right.resistance)) return left;
            return canTake(right, mark) ? right : null;
        }
    }

    static final class Scale extends Equality {
        private final int factor;
        Scale(Variable left, Variable right, int factor) { super(left, right); this.factor = factor; }

        @Override void execute(Variable target) {
            target.value = target == left ? (right.value - 1000) / factor : left.value * factor + 1000;
        }
    }

    static int drag(Variable edited, Variable watched, int from, int steps) {
        Pin edit = new Pin(edited, 3);
        edit.enforce();
        List<Constraint> plan = downstream(edited);
        int sum = 0;
        for (int i = 0; i < steps; i++) {
            edited.value = from + i;
            for (Constraint c : plan) c.run();
            sum += watched.value;
        }
        edit.retract();
        return sum;
    }

    static int chain(int length) {
        Variable first = new Variable(0), last = first;
        for (int i = 0; i < length; i++) {
            Variable added = new Variable(0);
            new Equality(last, added).attach();
            last = added;
        }
        new Pin(last, 2).enforce();
        return drag(first, last, 0, 100);
    }

    static int projection(int width) {
        Variable hub = new Variable(5), spoke = hub;
        new Pin(hub, 1).enforce();
        for (int i = 1; i <= width; i++) {
            spoke = new Variable(0);
            new Scale(hub, spoke, i).attach();
        }
        return drag(hub, spoke, 17, 10) + drag(spoke, hub, 2000, 10);
    }

    static String solve(int rounds) {
        int sum = 0;
        for (int round = 0; round < rounds; round++) sum += chain(50 + round % 50) + projection(50 + round % 50);
        return "sum " + sum;
    }

    public static void main(String[] args) {
        String result = solve(750);
        System.out.println(result);
        if (!result.equals("sum 23327190")) throw new AssertionError("wrong result");
    }
}
