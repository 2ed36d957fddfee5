// Bank transfers of which many fail: errors of two classes pass through `finally` and are caught at different depths.
import java.util.Arrays;

final class Main {
    static final class Overdrawn extends Exception {
        private static final long serialVersionUID = 1;
        final int shortfall;
        Overdrawn(int shortfall) { super("overdrawn"); this.shortfall = shortfall; }
    }

    static final class Frozen extends Exception {
        private static final long serialVersionUID = 1;
        Frozen() { super("frozen"); }
    }

    static final class Bank {
        private final int[] balances = new int[64];
        int audits, missing;
        Bank() { Arrays.fill(balances, 500); }

        private void withdraw(int account, int amount) throws Frozen, Overdrawn {
            if (account % 16 == 0) throw new Frozen();
            if (balances[account] < amount) throw new Overdrawn(amount - balances[account]);
            balances[account] -= amount;
        }

        private void transfer(int from, int to, int amount) throws Frozen, Overdrawn {
            try {
                withdraw(from, amount);
                balances[to % 16 == 0 ? to + 1 : to] += amount;
            } finally {
                audits++;
            }
        }

        void settle(int from, int to, int amount) throws Frozen {
            try { transfer(from, to, amount); } catch (Overdrawn e) { missing += e.shortfall; }
        }
    }

    static String run(int transfers) {
        Bank bank = new Bank();
        int seed = 1, refused = 0;
        for (int i = 0; i < transfers; i++) {
            seed = (seed * 1021 + 12347) % 1048573;
            try { bank.settle(seed % 64, seed % 61, seed % 199); } catch (Frozen e) { refused++; }
        }
        return bank.audits + " audits, " + refused + " refused, " + bank.missing + " missing";
    }

    public static void main(String[] args) {
        String result = run(80000);
        System.out.println(result);
        if (!result.equals("80000 audits, 4954 refused, 2160941 missing")) throw new AssertionError("wrong result");
    }
}
