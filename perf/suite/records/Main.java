// Prices orders. Java has no open records, so each layout is a class that declares all its fields.
import java.util.ArrayList;
import java.util.List;

final class Main {
    interface Line { int cost(); }
    record Counted(int price, int count) implements Line { public int cost() { return price * count; } }
    record Weighed(int grams, int rate) implements Line { public int cost() { return grams * rate / 100; } }
    record Fee(int cost) implements Line { }
    record Receipt(int id, int total) { }

    static final class Customer {
        int spent;
        Receipt largest = new Receipt(-1, 0);
    }

    static final class Order {
        final int id;
        final Customer customer;
        final List<Line> lines = new ArrayList<>();
        int discount, total;

        Order(int id, Customer customer) {
            this.id = id;
            this.customer = customer;
            for (int i = 0; i <= id % 5; i++) lines.add(line(id * 7 + i));
        }

        void price() {
            int sum = 0;
            for (Line line : lines) sum += line.cost();
            discount = customer.spent % 10;
            total = sum - sum * discount / 100;
        }
    }

    static Line line(int n) {
        if (n % 3 == 0) return new Counted(n % 50 + 1, n % 4 + 1);
        return n % 3 == 1 ? new Weighed(n % 900, 3) : new Fee(n % 20);
    }

    static String run(int days) {
        var customers = new ArrayList<Customer>();
        for (int i = 0; i < 100; i++) customers.add(new Customer());
        for (int day = 0; day < days; day++) {
            var orders = new ArrayList<Order>();
            for (int i = 0; i < 2000; i++) orders.add(new Order(day * 13 + i, customers.get((day + i * 7) % 100)));
            for (Order order : orders) order.price();
            for (Order order : orders) {
                Customer customer = order.customer;
                customer.spent += order.total;
                if (order.total > customer.largest.total) customer.largest = new Receipt(order.id, order.total);
            }
        }
        int digest = 0;
        for (Customer customer : customers) digest = (digest * 31 + customer.spent + customer.largest.id) % 1000003;
        return "digest " + digest;
    }

    public static void main(String[] args) {
        String result = run(200);
        System.out.println(result);
        if (!result.equals("digest 532195")) throw new AssertionError("wrong result");
    }
}
