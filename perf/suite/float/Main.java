// Makes many points from sines and cosines, scales each to length one, and finds the corner of their bounding box.
import java.util.ArrayList;
import java.util.Locale;

final class Main {
    static final class Point {
        double x, y, z;
        Point(double x, double y, double z) { this.x = x; this.y = y; this.z = z; }

        void normalize() {
            double length = Math.sqrt(x * x + y * y + z * z);
            x /= length;
            y /= length;
            z /= length;
        }

        void include(Point other) {
            if (other.x > x) x = other.x;
            if (other.y > y) y = other.y;
            if (other.z > z) z = other.z;
        }
    }

    static Point findCorner(int count, double stretch) {
        var points = new ArrayList<Point>();
        for (int i = 0; i < count; i++) {
            double sine = Math.sin(i);
            points.add(new Point(sine, Math.cos(i) * stretch, sine * sine / 2));
        }
        for (Point point : points) point.normalize();
        Point corner = new Point(-1, -1, -1);
        for (Point point : points) corner.include(point);
        return corner;
    }

    static String run(int rounds) {
        double sum = 0;
        for (int round = 0; round < rounds; round++) {
            Point corner = findCorner(100000, 2 + round);
            sum += corner.x + corner.y + corner.z;
        }
        return String.format(Locale.ROOT, "%.6f", sum);
    }

    public static void main(String[] args) {
        String result = run(6);
        System.out.println(result);
        if (!result.equals("14.049845")) throw new AssertionError("wrong result");
    }
}
