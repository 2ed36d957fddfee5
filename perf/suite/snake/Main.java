// Plays Snake on immutable worlds, always heading for the food, and starts again after each crash.
import java.util.List;

final class Main {
    record Point(int x, int y) {
        Point plus(Point step) { return new Point(x + step.x, y + step.y); }
        boolean sameAs(Point other) { return x == other.x && y == other.y; }
        int distanceTo(Point other) { return Math.abs(x - other.x) + Math.abs(y - other.y); }
    }

    record Segment(Point at, Segment rest) {
        int length() { return rest == null ? 1 : 1 + rest.length(); }
        boolean covers(Point square) { return at.sameAs(square) || (rest != null && rest.covers(square)); }
        Segment withoutLast() { return rest == null ? null : new Segment(at, rest.withoutLast()); }
    }

    record World(Segment snake, int seed, Point food) {
        World(Segment snake, int seed) { this(snake, seed, new Point(seed % 30, seed / 30 % 20)); }
        boolean isFree(Point p) { return p.x >= 0 && p.x < 30 && p.y >= 0 && p.y < 20 && !snake.covers(p); }

        World move(Point direction) {
            Point head = snake.at.plus(direction);
            if (head.sameAs(food)) return new World(new Segment(head, snake), nextSeed(seed));
            return new World(new Segment(head, snake.withoutLast()), seed);
        }
    }

    static int nextSeed(int seed) { return (seed * 1021 + 12347) % 1048573; }
    static World newWorld(int seed) { return new World(new Segment(new Point(15, 10), null), nextSeed(seed)); }

    static Point steer(World world, List<Point> directions) {
        Point best = null;
        int nearest = 1000;
        for (Point direction : directions) {
            Point target = world.snake.at.plus(direction);
            int distance = target.distanceTo(world.food);
            if (distance < nearest && world.isFree(target)) {
                best = direction;
                nearest = distance;
            }
        }
        return best;
    }

    static String play(int ticks) {
        var directions = List.of(new Point(1, 0), new Point(0, 1), new Point(-1, 0), new Point(0, -1));
        World world = newWorld(1);
        int games = 0, meals = 0;
        for (int tick = 0; tick < ticks; tick++) {
            Point direction = steer(world, directions);
            if (direction == null) {
                games++;
                meals += world.snake.length() - 1;
                world = newWorld(world.seed);
            } else {
                world = world.move(direction);
            }
        }
        return games + " games, " + meals + " meals";
    }

    public static void main(String[] args) {
        String result = play(250000);
        System.out.println(result);
        if (!result.equals("332 games, 12897 meals")) throw new AssertionError("wrong result");
    }
}
