// Chooses Black's first move on a 9 by 9 Go board from random playouts. Colours are 1 and -1; 0 is empty.
import java.util.ArrayList;
import java.util.List;

final class Main {
    static final class Point {
        final List<Point> neighbours = new ArrayList<>();
        Point leader = this, next = this;
        int colour, liberties, visits, wins;

        boolean isSurroundedBy(int player) {
            for (Point n : neighbours) if (n.colour != player) return false;
            return true;
        }

        void adjustNeighbours(int change) {
            for (Point n : neighbours) if (n.colour != 0) n.leader.liberties += change;
        }

        boolean isPlayable(int player) {
            if (colour != 0 || isSurroundedBy(player)) return false;
            adjustNeighbours(-1);
            boolean breathes = false;
            for (Point n : neighbours) {
                if (n.colour == 0 || (n.colour == player) == (n.leader.liberties > 0)) breathes = true;
            }
            adjustNeighbours(1);
            return breathes;
        }

        void play(int player) {
            adjustNeighbours(-1);
            colour = player;
            leader = next = this;
            liberties = 0;
            for (Point n : neighbours) if (n.colour == 0) liberties++;
            for (Point n : neighbours) {
                if (n.colour == player && n.leader != leader) n.leader.absorb(leader);
                else if (n.colour == -player && n.leader.liberties == 0) n.capture();
            }
        }

        void absorb(Point other) {
            liberties += other.liberties;
            for (Point stone = other; stone.leader != this; stone = stone.next) stone.leader = this;
            Point held = next;
            next = other.next;
            other.next = held;
        }

        void capture() {
            for (Point stone = this; stone.colour != 0; stone = stone.next) {
                stone.colour = 0;
                stone.adjustNeighbours(1);
            }
        }
    }

    static final class Board {
        final Point[] points = new Point[81];
        private int seed = 1;

        Board() {
            for (int i = 0; i < 81; i++) {
                points[i] = new Point();
                if (i % 9 > 0) connect(i, i - 1);
                if (i >= 9) connect(i, i - 9);
            }
        }

        private void connect(int a, int b) {
            points[a].neighbours.add(points[b]);
            points[b].neighbours.add(points[a]);
        }

        private boolean playAnywhere(int player) {
            seed = (seed * 1021 + 12347) % 1048573;
            for (int i = 0; i < 81; i++) {
                Point point = points[(seed + i * 7) % 81];
                if (point.isPlayable(player)) { point.play(player); return true; }
            }
            return false;
        }

        boolean blackWinsFrom(Point opening) {
            for (Point point : points) point.colour = 0;
            opening.play(1);
            int player = -1, passes = 0, score = 0;
            for (int move = 0; move < 200 && passes < 2; move++) {
                passes = playAnywhere(player) ? 0 : passes + 1;
                player = -player;
            }
            for (Point point : points) score += point.colour != 0 ? point.colour : point.neighbours.get(0).colour;
            return score > 6;
        }

        int mostPromising(double curiosity) {
            int best = 0;
            double highest = -1;
            for (int i = 0; i < 81; i++) {
                double promise = (points[i].wins + curiosity) / (points[i].visits + 1);
                if (promise > highest) { best = i; highest = promise; }
            }
            return best;
        }
    }

    static String run(int playouts) {
        Board board = new Board();
        int wins = 0;
        for (int playout = 1; playout <= playouts; playout++) {
            Point opening = board.points[board.mostPromising(Math.sqrt(playout) / 8)];
            opening.visits++;
            if (board.blackWinsFrom(opening)) { opening.wins++; wins++; }
        }
        return "move " + board.mostPromising(0) + ", " + wins + " wins";
    }

    public static void main(String[] args) {
        String result = run(2000);
        System.out.println(result);
        if (!result.equals("move 33, 934 wins")) throw new AssertionError("wrong result");
    }
}
