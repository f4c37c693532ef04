import edu.stanford.nlp.semgraph.SemanticGraph;
import edu.stanford.nlp.semgraph.semgrex.SemgrexMatcher;
import edu.stanford.nlp.semgraph.semgrex.SemgrexPattern;
import edu.stanford.nlp.trees.ud.CoNLLUDocumentReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;

/** For arcs.py. Given a file, a number of rounds and patterns, prints each one's count and best seconds. */
public class SemgrexQueries {
  public static void main(String[] arguments) throws Exception {
    var graphs = new ArrayList<SemanticGraph>();
    var sentences = new CoNLLUDocumentReader().getIterator(Files.newBufferedReader(Path.of(arguments[0])));
    sentences.forEachRemaining(both -> graphs.add(both.first()));
    for (int at = 2; at < arguments.length; at++) {
      SemgrexPattern pattern = SemgrexPattern.compile(arguments[at]);
      long count = 0, best = Long.MAX_VALUE;
      for (int round = 0; round < Integer.parseInt(arguments[1]); round++) {
        long start = System.nanoTime();
        count = 0;
        for (SemanticGraph graph : graphs) {
          for (SemgrexMatcher matcher = pattern.matcher(graph); matcher.findNextMatchingNode(); ) {
            count++;
          }
        }
        best = Math.min(best, System.nanoTime() - start);
      }
      System.out.println(count + " " + best / 1e9);
    }
  }
}
