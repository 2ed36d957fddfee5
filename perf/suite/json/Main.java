// A recursive-descent parser for JSON with whole numbers and no escapes, run on a generated document.
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

final class Main {
    static final class Parser {
        private final String text;
        private int at;
        Parser(String text) { this.text = text; }

        Object parseValue() {
            return switch (peek()) {
                case '{' -> parseObject();
                case '[' -> parseArray();
                case '"' -> parseString();
                case 't' -> parseWord("true", true);
                case 'f' -> parseWord("false", false);
                case 'n' -> parseWord("null", null);
                default -> parseNumber();
            };
        }

        private Map<String, Object> parseObject() {
            var members = new LinkedHashMap<String, Object>();
            expect('{');
            if (accept('}')) return members;
            do {
                String key = parseString();
                expect(':');
                members.put(key, parseValue());
            } while (accept(','));
            expect('}');
            return members;
        }

        private List<Object> parseArray() {
            var items = new ArrayList<Object>();
            expect('[');
            if (accept(']')) return items;
            do items.add(parseValue()); while (accept(','));
            expect(']');
            return items;
        }

        private String parseString() {
            expect('"');
            int start = at;
            while (text.charAt(at) != '"') at++;
            return text.substring(start, at++);
        }

        private int parseNumber() {
            int sign = accept('-') ? -1 : 1, number = 0;
            for (char c = text.charAt(at); c >= '0' && c <= '9'; c = text.charAt(++at)) number = number * 10 + c - '0';
            return sign * number;
        }

        private Object parseWord(String word, Object meaning) {
            for (int i = 0; i < word.length(); i++) expect(word.charAt(i));
            return meaning;
        }

        private char peek() {
            while (text.charAt(at) <= ' ') at++;
            return text.charAt(at);
        }

        private boolean accept(char c) {
            if (peek() != c) return false;
            at++;
            return true;
        }

        private void expect(char c) {
            if (!accept(c)) throw new IllegalArgumentException("unexpected character at " + at);
        }
    }

    static int weigh(Object json) {
        if (json instanceof Integer number) return number;
        if (json instanceof String text) return text.length();
        int weight = 1;
        if (json instanceof ArrayList<?> items) for (Object item : items) weight += weigh(item);
        else if (json instanceof LinkedHashMap<?, ?> members) {
            for (Object member : members.values()) weight += weigh(member);
        }
        return weight;
    }

    static String document(int users) {
        var entries = new ArrayList<String>();
        for (int i = 0; i < users; i++) {
            entries.add("{\"id\": " + i + ", \"name\": \"user number " + i + "\", \"active\": " + (i % 3 == 0)
                + ", \"manager\": null, \"scores\": [" + i % 7 + ", " + i % 11 + ", -" + (i % 13 + 1)
                + "], \"home\": {\"city\": \"town " + i % 50 + "\", \"tags\": []}}");
        }
        return "[" + String.join(",\n", entries) + "]";
    }

    static String run(int rounds) {
        String text = document(2000);
        int weight = 0;
        for (int round = 0; round < rounds; round++) weight += weigh(new Parser(text).parseValue());
        return text.length() + " characters, weight " + weight;
    }

    public static void main(String[] args) {
        String result = run(25);
        System.out.println(result);
        if (!result.equals("275508 characters, weight 51437200")) throw new AssertionError("wrong result");
    }
}
