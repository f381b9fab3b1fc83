class PostsController
  def create(title)
    post = Post.new(title)
    post.valid? ? "/posts/#{post.slug}" : '/posts/new'
  end
end
