// The cost of starting and stopping.
final class Main {
    public static void main(String[] args) {
        System.out.println("Hello, world");
    }
}
