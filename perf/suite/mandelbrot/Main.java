// Counts the pixels of a square picture that lie in the Mandelbrot set, and the steps taken to find out.
final class Main {
    static int escape(double cx, double cy, int limit) {
        double x = 0, y = 0;
        int steps = 0;
        while (steps < limit && x * x + y * y <= 4) {
            double nextX = x * x - y * y + cx;
            y = 2 * x * y + cy;
            x = nextX;
            steps++;
        }
        return steps;
    }

    static String draw(int size) {
        int inside = 0, total = 0;
        for (int row = 0; row < size; row++) {
            for (int column = 0; column < size; column++) {
                int steps = escape(2.5 * column / size - 2, 2.5 * row / size - 1.25, 200);
                total += steps;
                if (steps == 200) inside++;
            }
        }
        return inside + " inside, " + total + " steps";
    }

    public static void main(String[] args) {
        String result = draw(900);
        System.out.println(result);
        if (!result.equals("198027 inside, 43594541 steps")) throw new AssertionError("wrong result");
    }
}
