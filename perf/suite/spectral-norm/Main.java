// The largest singular value of a matrix given by a formula, by power iteration.
import java.util.Arrays;
import java.util.Locale;

final class Main {
    static double entry(int row, int column) {
        int diagonal = row + column;
        return 1.0 / (diagonal * (diagonal + 1) / 2 + row + 1);
    }

    static double[] times(double[] vector, boolean transposed) {
        double[] product = new double[vector.length];
        for (int i = 0; i < vector.length; i++) {
            double sum = 0;
            for (int j = 0; j < vector.length; j++) sum += (transposed ? entry(j, i) : entry(i, j)) * vector[j];
            product[i] = sum;
        }
        return product;
    }

    static double dot(double[] a, double[] b) {
        double sum = 0;
        for (int i = 0; i < a.length; i++) sum += a[i] * b[i];
        return sum;
    }

    static double norm(int size) {
        double[] current = new double[size], previous = current;
        Arrays.fill(current, 1);
        for (int step = 0; step < 20; step++) {
            previous = current;
            current = times(times(previous, false), true);
        }
        return Math.sqrt(dot(current, previous) / dot(previous, previous));
    }

    public static void main(String[] args) {
        String result = String.format(Locale.ROOT, "%.9f", norm(1000));
        System.out.println(result);
        if (!result.equals("1.274224148")) throw new AssertionError("wrong result");
    }
}
